package cluster

import (
	"bufio"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

// serverBinary, if it is set, names a nats-server to test against in place of the library.
var serverBinary = os.Getenv("MCDSL_NATS_SERVER")

// portsTried starts at random, so that two runs of these tests at once are unlikely to try the same ports.
var portsTried atomic.Int64

func init() { portsTried.Store(rand.Int64N(1 << 20)) }

// freePort finds a port on loopback. It lies below those that the system hands out, so it stays free while its
// server is down.
func freePort(t *testing.T) int {
	const first, count = 20_000, 12_000
	for range count {
		port := first + int(portsTried.Add(1)%count)
		if listener, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", port)); err == nil && listener.Close() == nil {
			return port
		}
	}
	t.Fatal("no port is free")
	return 0
}

// node is a real server on loopback.
type node struct {
	t      *testing.T
	name   string
	port   int
	folder string
	// config is its configuration file, but for its name and port. STORE stands for its folder.
	config string
	halt   func() // It is nil while the server is down.
}

func newNode(t *testing.T, config string) *node {
	n := &node{t: t, port: freePort(t), folder: t.TempDir(), config: config}
	n.name = fmt.Sprint("node", n.port)
	t.Cleanup(n.stop)
	return n
}

func (n *node) url() string { return fmt.Sprint("nats://127.0.0.1:", n.port) }

func (n *node) start() {
	config := fmt.Sprintf("server_name: %s\nlisten: \"127.0.0.1:%d\"\n%s\n", n.name, n.port, n.config)
	path := save(n.t, []byte(strings.ReplaceAll(config, "STORE", filepath.ToSlash(n.folder))))
	if serverBinary == "" {
		n.startLibrary(path)
	} else {
		n.startBinary(path)
	}
}

func (n *node) startLibrary(config string) {
	options, err := server.ProcessConfigFile(config)
	if err != nil {
		n.t.Fatal(err)
	}
	options.NoSigs = true
	s, err := server.NewServer(options)
	if err != nil {
		n.t.Fatal(err)
	}
	n.halt = func() {
		s.Shutdown()
		s.WaitForShutdown()
	}
	s.Start()
	if !s.ReadyForConnections(time.Minute) {
		n.t.Fatal("the server did not start")
	}
}

func (n *node) startBinary(config string) {
	command := exec.Command(serverBinary, "-c", config)
	log, err := command.StderrPipe()
	if err == nil {
		err = command.Start()
	}
	if err != nil {
		n.t.Fatal(err)
	}
	n.halt = func() {
		_ = command.Process.Kill() // It may have ended already, and its exit code tells nothing.
		_ = command.Wait()
	}
	var said []string
	for lines := bufio.NewScanner(log); lines.Scan(); {
		said = append(said, lines.Text())
		if strings.Contains(lines.Text(), "Server is ready") {
			go func() { _, _ = io.Copy(io.Discard, log) }()
			return
		}
	}
	n.t.Fatalf("the server did not start:\n%s", strings.Join(said, "\n"))
}

func (n *node) stop() {
	if n.halt != nil {
		n.halt()
		n.halt = nil
	}
}

func save(t *testing.T, content []byte) string {
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
	return filepath.ToSlash(path)
}
