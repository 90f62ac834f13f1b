package local

import (
	"context"
	"errors"
	"net/http"
	"os"
	"slices"
	"testing"
	"time"

	"stagecache/internal/lambda"
	"stagecache/internal/model"
)

// counter counts its calls. The event "hold" waits for a file named "go".
const counter = `
const fs = require("fs");
let calls = 0;
exports.h = async (event) => {
  if (event === "hold") {
    console.log("holding");
    while (!fs.existsSync("go")) await new Promise(resolve => setTimeout(resolve, 2));
  }
  if (event === "api") return process.env.AWS_LAMBDA_RUNTIME_API;
  if (event === "spin") for (;;);
  return ++calls;
}`

func newCounter(t testing.TB) *project { return newProject(t, node, "app.h", files{"app.js": counter}) }

// start makes a call, and returns where its outcome or error will be.
func (p *project) start(ctx context.Context, event string) <-chan string {
	done := make(chan string, 1)
	go func() {
		result, err := p.runner.Invoke(ctx, p.call(event))
		if err != nil {
			result.Payload = []byte(err.Error())
		}
		done <- outcome(result)
	}()
	return done
}

// hold returns once a call is inside the handler.
func (p *project) hold(ctx context.Context) <-chan string {
	before := len(p.logged())
	done := p.start(ctx, `"hold"`)
	eventually(p.t, "the handler holds", func() bool { return len(p.logged()) > before })
	return done
}

func (p *project) pool() *pool {
	p.runner.mu.Lock()
	defer p.runner.mu.Unlock()
	return p.runner.pools["pets"][0]
}

func (p *pool) state() (admitted int, idle []idleProcess) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.admitted, slices.Clone(p.idle)
}

func receive(t *testing.T, done <-chan string, want string) {
	t.Helper()
	if got := <-done; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestQueueIsBoundedAndCallersMayLeave(t *testing.T) {
	p := newCounter(t)
	p.runner.options.MaxProcesses, p.runner.maxWaiting = 1, 1
	admitted := func(want int) {
		eventually(t, "the queue changes", func() bool { got, _ := p.pool().state(); return got == want })
	}
	ctx, leave := context.WithCancel(t.Context())
	running := p.hold(ctx)
	queued := p.start(ctx, "0")
	admitted(2)
	if _, err := p.runner.Invoke(ctx, p.call("0")); !errors.Is(err, lambda.ErrBusy) {
		t.Errorf("got %v", err)
	}
	leave()
	receive(t, running, "run pets: context canceled")
	receive(t, queued, "run pets: context canceled")
	admitted(1)
	p.write(files{"go": ""})
	p.expect("0", "2")
}

func TestAsyncCallReturnsBeforeItRuns(t *testing.T) {
	p := newCounter(t)
	p.runner.options.MaxProcesses = 1
	call := p.call(`"hold"`)
	call.Async = true
	_, err := p.runner.Invoke(t.Context(), call)
	must(t, err)
	eventually(t, "the handler holds", func() bool { return len(p.logged()) == 1 })
	p.write(files{"go": ""})
	p.expect("0", "2")
}

func TestSpareProcessesAreReaped(t *testing.T) {
	p := newCounter(t)
	p.runner.idleTimeout = time.Millisecond
	first, second := p.hold(t.Context()), p.hold(t.Context())
	p.write(files{"go": ""})
	receive(t, first, "1")
	receive(t, second, "1")
	eventually(t, "one process is left", func() bool { _, idle := p.pool().state(); return len(idle) == 1 })
	p.expect("0", "2")
}

func TestHangCostsOneCall(t *testing.T) {
	p := newCounter(t)
	p.function.Timeout = 2 * time.Second
	if result := p.invoke(`"spin"`); !result.TimedOut || outcome(result) != "Sandbox.Timedout: Task timed out after 2.00 seconds" {
		t.Errorf("got %s", result.Payload)
	}
	p.expect("0", "1")
}

func TestInitHasItsOwnBound(t *testing.T) {
	p := newProject(t, node, "app.h", files{"app.js": "for (;;);"})
	p.runner.initTimeout = 100 * time.Millisecond
	p.expect("0", "Sandbox.Timedout: Init timed out after 0.10 seconds")
}

func TestRetain(t *testing.T) {
	p := newCounter(t)
	p.expect("0", "1")
	p.function.At.Line++
	p.runner.Retain(map[string]model.Function{"Pets": p.function})
	p.expect("0", "2")

	_, idle := p.pool().state()
	busy := p.hold(t.Context())
	changed := p.function
	changed.Environment = map[string]string{"A": "b"}
	p.runner.Retain(map[string]model.Function{"Pets": changed})
	p.write(files{"go": ""})
	receive(t, busy, "3")
	<-idle[0].exited
	p.function = changed
	p.expect("0", "1")
}

func TestCloseEndsCallsAndLeavesNoFiles(t *testing.T) {
	p, temporary := newCounter(t), t.TempDir()
	t.Setenv("TMPDIR", temporary)
	busy := p.hold(t.Context())
	p.runner.Close()
	receive(t, busy, "run pets: the gateway is shutting down")
	receive(t, p.start(t.Context(), "0"), "run pets: the gateway is shutting down")
	if left, err := os.ReadDir(temporary); err != nil || len(left) > 0 {
		t.Errorf("left %v, %v", left, err)
	}
}

func TestEventSizeIsLimited(t *testing.T) {
	p := newCounter(t)
	if _, err := p.runner.Invoke(t.Context(), p.call(string(make([]byte, MaxPayload+1)))); !errors.Is(err, ErrEventTooLarge) {
		t.Errorf("got %v", err)
	}
}

func TestRuntimeAPIAnswersOnlyItsClient(t *testing.T) {
	p := newCounter(t)
	address := p.invoke(`"api"`).Payload
	response, err := http.Post("http://"+string(address[1:len(address)-1])+"/2018-06-01/runtime/init/error", "", nil)
	must(t, err)
	defer response.Body.Close()
	if response.StatusCode != http.StatusForbidden {
		t.Errorf("got %s", response.Status)
	}
	p.expect("0", "1")
}

func TestLaterSourcesAreCheckedAtIntervals(t *testing.T) {
	p := newProject(t, "provided", "", nil)
	var watched sources
	for letter := range checkedEachCall {
		watched.watch(p.path(string(rune('a' + letter))))
	}
	watched.watch(p.path("last"))
	now := time.Now()
	before := watched.changed(now)
	p.write(files{"last": "new"})
	if soon, later := watched.changed(now), watched.changed(now.Add(fullCheckInterval)); before != "" || soon != "" || later != p.path("last") {
		t.Errorf("got %q, %q and %q", before, soon, later)
	}
}

func BenchmarkWarmNodeCall(b *testing.B) {
	p := newCounter(b)
	p.invoke("{}")
	var took []time.Duration
	for b.Loop() {
		start := time.Now()
		p.invoke(`{"httpMethod":"GET","path":"/pets"}`)
		took = append(took, time.Since(start))
	}
	slices.Sort(took)
	b.ReportMetric(float64(took[len(took)/2].Microseconds()), "median-µs")
}
