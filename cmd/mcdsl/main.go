// Command mcdsl prices derivatives by Monte Carlo, from short YAML specs.
package main

import (
	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/cli"
)

func main() { cli.Main(mcdsl.NewRegistry()) }
