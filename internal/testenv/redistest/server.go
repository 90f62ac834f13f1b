// Package redistest runs real Redis servers on loopback, until their test ends.
package redistest

import (
	"context"
	"crypto/tls"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"stagecache/internal/testenv"
	"stagecache/internal/testenv/loopback"
)

const (
	host = "127.0.0.1"
	// patience bounds every wait, and is long since tests share their machine.
	patience = 30 * time.Second
	// launches allows for another process taking a port between its choice and its use.
	launches = 3
)

// Server is one redis-server. It saves nothing unless it is told to.
type Server struct {
	// Address is the host and port, and URL is redis://Address, or rediss:// with TLS.
	Address, URL string
	Port         string
	// CAFile holds the certificate of a server with TLS, and TLS trusts it.
	CAFile string
	TLS    *tls.Config

	t    testing.TB
	dir  string
	args []string
	// login are the arguments that redis-cli needs, and password is what it sends.
	login    []string
	password string

	process *os.Process
	exited  chan struct{}
}

// Start starts a server with further arguments, such as "--requirepass", "secret".
func Start(t testing.TB, args ...string) *Server {
	t.Helper()
	return start(t, func(s *Server) []string { return append([]string{"--port", s.Port}, args...) })
}

// start runs a server with the arguments that configure returns for it.
func start(t testing.TB, configure func(*Server) []string) *Server {
	t.Helper()
	for attempt := 1; ; attempt++ {
		s := &Server{t: t, dir: t.TempDir(), Port: freePort(t)}
		s.Address = net.JoinHostPort(host, s.Port)
		s.URL = "redis://" + s.Address
		s.args = configure(s)
		if i := slices.Index(s.args, "--requirepass"); i >= 0 {
			s.password = s.args[i+1]
		}
		t.Cleanup(s.Kill)
		if s.launch() {
			return s
		}
		if attempt == launches {
			t.Fatalf("redis-server did not start:\n%s", s.log())
		}
	}
}

func freePort(t testing.TB) string {
	t.Helper()
	address, err := loopback.FreeAddress()
	must(t, err)
	_, port, err := net.SplitHostPort(address)
	must(t, err)
	return port
}

// launch reports whether the server came up.
func (s *Server) launch() bool {
	s.t.Helper()
	output, err := os.Create(s.path("log"))
	must(s.t, err)
	defer func() { must(s.t, output.Close()) }()
	args := slices.Concat(s.args, []string{"--bind", host})
	if !slices.Contains(args, "--sentinel") {
		args = append([]string{"--save", "", "--repl-diskless-sync-delay", "0", "--repl-diskless-load", "swapdb"}, args...)
	}
	command := exec.CommandContext(context.Background(), testenv.Require(s.t, "redis-server"), args...)
	command.Dir, command.Env, command.Stdout, command.Stderr = s.dir, testenv.Environ(s.dir), output, output
	must(s.t, command.Start())
	exited := make(chan struct{})
	s.process, s.exited = command.Process, exited
	go func() {
		_ = command.Wait() // A server ends only by being killed.
		close(exited)
	}()
	// Its own log is asked, since whatever else had taken the port would answer a PING too.
	s.await("it starts", func() bool {
		log := s.log()
		return !s.running() || strings.Contains(log, "Ready to accept connections") || strings.Contains(log, "+monitor")
	})
	return s.running()
}

func (s *Server) running() bool {
	select {
	case <-s.exited:
		return false
	default:
		return s.process != nil
	}
}

// Kill ends the server at once, frozen or not, and waits until it is gone.
func (s *Server) Kill() {
	if s.running() {
		_ = s.process.Kill() // It fails only if the server has just ended.
		<-s.exited
	}
}

// Restart kills the server if it runs, and starts it on the same port. It comes
// back empty, or with the data of its last SAVE.
func (s *Server) Restart() {
	s.t.Helper()
	s.Kill()
	s.await("it restarts", s.launch)
}

// Do runs a command and returns the reply as text, with a line for each element of
// a list. Nil is empty, and an error reply or a lost connection is its message. In a
// Cluster it follows redirections. It logs in with the password of --requirepass.
func (s *Server) Do(args ...string) string {
	s.t.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	command := exec.CommandContext(ctx, testenv.Require(s.t, "redis-cli"),
		slices.Concat([]string{"-h", host, "-p", s.Port, "--raw", "-c"}, s.login, args)...)
	command.Env = testenv.Environ(s.dir)
	if s.password != "" {
		command.Env = append(command.Env, "REDISCLI_AUTH="+s.password)
	}
	reply, err := command.CombinedOutput()
	if err != nil && len(reply) == 0 {
		s.t.Fatalf("%s at %s: %v", args[0], s.Address, err)
	}
	return strings.TrimSuffix(string(reply), "\n")
}

func (s *Server) await(what string, done func() bool) {
	s.t.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			s.t.Fatalf("Redis at %s: gave up waiting until %s:\n%s", s.Address, what, s.log())
		}
	}
}

func (s *Server) path(name string) string { return filepath.Join(s.dir, name) }

func (s *Server) log() string {
	text, err := os.ReadFile(s.path("log"))
	must(s.t, err)
	return string(text)
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
