package arithmetic

import (
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"testing"

	"golang.org/x/sys/cpu"
)

const printFingerprint = "MCDSL_TEST_PRINT_FINGERPRINT"

func TestMain(m *testing.M) {
	if os.Getenv(printFingerprint) != "" {
		fmt.Println(Fingerprint())
		return
	}
	m.Run()
}

// fingerprintOf runs a build of these tests as another machine would.
func fingerprintOf(t *testing.T, binary string, environment ...string) string {
	t.Helper()
	command := exec.CommandContext(t.Context(), binary)
	command.Env = append(append(os.Environ(), environment...), printFingerprint+"=1")
	out, err := command.Output()
	if err != nil {
		t.Fatal(err)
	}
	return strings.TrimSpace(string(out))
}

func needFMA(t *testing.T) {
	if runtime.GOARCH != "amd64" || !cpu.X86.HasFMA || !cpu.X86.HasAVX2 || compilerFuses() {
		t.Skip("this needs a plain amd64 build on a CPU with fused multiply-adds")
	}
}

func TestOneBuildAgreesWithItself(t *testing.T) {
	for _, setting := range []string{"GOMAXPROCS=1", "GODEBUG=cpu.avx512f=off", "MCDSL_KERNELS=go"} {
		if other := fingerprintOf(t, os.Args[0], setting); other != Fingerprint() {
			t.Errorf("under %s it is %s, and here %s", setting, other, Fingerprint())
		}
	}
}

func TestACPUWithoutFMADiffers(t *testing.T) {
	needFMA(t)
	if other := fingerprintOf(t, os.Args[0], "GODEBUG=cpu.fma=off"); other == Fingerprint() {
		t.Errorf("both are %s", other)
	}
}

// These builds compile much of the standard library and of gonum again, so only .ci/run asks for them.
func TestOtherBuildsDiffer(t *testing.T) {
	if os.Getenv("MCDSL_TEST_BUILDS") == "" {
		t.Skip("set MCDSL_TEST_BUILDS to run this")
	}
	needFMA(t)
	for setting, want := range map[string]string{"GOAMD64=v3": "fusing by go", "GOFLAGS=-tags=noasm": "no fusing"} {
		binary := t.TempDir() + "/other"
		build := exec.CommandContext(t.Context(), "go", "test", "-c", "-vet=off", "-o", binary)
		build.Env = append(os.Environ(), setting)
		if out, err := build.CombinedOutput(); err != nil {
			t.Fatalf("%v: %s", err, out)
		}
		other := fingerprintOf(t, binary)
		t.Logf("%s gives %s; this build gives %s", setting, other, Fingerprint())
		if other == Fingerprint() || !strings.Contains(other, want) {
			t.Errorf("%s is not told apart", setting)
		}
	}
}
