// Command desk is the whole mcdsl command, with Merton's jump-diffusion as one more process.
package main

import (
	"log"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/cli"
	"github.com/mcdsl/mcdsl/examples/merton"
)

func main() {
	reg := mcdsl.NewRegistry()
	if err := reg.AddProcess(merton.Plugin()); err != nil {
		log.Fatal(err)
	}
	cli.Main(reg)
}
