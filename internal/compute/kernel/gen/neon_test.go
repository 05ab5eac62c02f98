package main

import (
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
)

func TestLLVMAssemblesEveryCommentToItsWord(t *testing.T) {
	if _, err := exec.LookPath("llvm-mc"); err != nil {
		t.Skip("this needs llvm-mc")
	}
	assembly, err := os.ReadFile("../kernels_arm64.s")
	if err != nil {
		t.Fatal(err)
	}
	words := regexp.MustCompile(`WORD \$0x(\w{8}) // (.*)`).FindAllStringSubmatch(string(assembly), -1)
	if len(words) == 0 || len(words) != strings.Count(string(assembly), "WORD") {
		t.Fatalf("only %d words have a spelling", len(words))
	}
	var source, complaints strings.Builder
	for _, word := range words {
		source.WriteString(word[2] + "\n")
	}
	llvm := exec.CommandContext(t.Context(), "llvm-mc", "-triple=aarch64", "-show-encoding")
	llvm.Stdin = strings.NewReader(source.String())
	llvm.Stderr = &complaints
	listing, err := llvm.Output()
	if err != nil {
		t.Fatalf("%v: %.1000s", err, complaints.String())
	}
	encodings := regexp.MustCompile(`encoding: \[0x(..),0x(..),0x(..),0x(..)\]`).FindAllStringSubmatch(string(listing), -1)
	if len(encodings) != len(words) {
		t.Fatalf("LLVM made %d instructions of %d", len(encodings), len(words))
	}
	for i, b := range encodings {
		if want := b[4] + b[3] + b[2] + b[1]; words[i][1] != want {
			t.Fatalf("%s is %s, want %s", words[i][2], words[i][1], want)
		}
	}
}
