package main

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"slices"
	"strings"
	"time"

	"stagecache/internal/testenv"
)

// A timing is how long one thing takes, when nothing else is going on.
type timing struct {
	name, title string
	// measure returns the time of each repetition.
	measure func(context.Context, *settings) ([]time.Duration, error)
}

func (t timing) String() string { return t.name }

var timings = []timing{
	{name: "shared-hit", title: "A whole request for 1 KB that another node has stored in Redis", measure: timeSharedHit},
	{name: "tag-purge", title: "Purging a tag of 100,000 entries, on two nodes and Redis", measure: timeTagPurge},
	{name: "node-call", title: "A whole uncached request to a warm local Node function", measure: timeNodeCall},
	{name: "preview", title: "`stagecache aws preview --offline` on 300 routes, the whole process", measure: timePreview},
	{name: "check", title: "`stagecache check` on 300 routes, the whole process", measure: timeCheck},
}

func (s *settings) timeAll(ctx context.Context, chosen []timing) (string, error) {
	var text strings.Builder
	text.WriteString("| Timing | Repetitions | Median ms | p99 ms |\n|---|--:|--:|--:|\n")
	for _, t := range chosen {
		times, err := t.measure(ctx, s)
		if err != nil {
			return "", fmt.Errorf("timing %s: %w", t, err)
		}
		slices.Sort(times)
		millis := func(percent int) float64 { return times[len(times)*percent/100].Seconds() * 1000 }
		fmt.Fprintf(&text, "| %s | %d | %.2f | %.2f |\n", t.title, len(times), millis(50), millis(99))
	}
	return text.String(), nil
}

// repeat times an action, after running it a tenth as often to warm up.
func repeat(ctx context.Context, count int, action func() error) ([]time.Duration, error) {
	var times []time.Duration
	for range count + count/10 {
		start := time.Now()
		if err := action(); err != nil || ctx.Err() != nil {
			return nil, fmt.Errorf("stopped early: %w", cmp.Or(err, ctx.Err()))
		}
		times = append(times, time.Since(start))
	}
	return times[count/10:], nil
}

func timeNodeCall(ctx context.Context, s *settings) ([]time.Duration, error) {
	w := workload{target: "/", bodySize: 1 << 10, definition: "functions: {f: {handler: f.handler}}\nroutes: [{match: GET /, function: f}]"}
	o := startOrigin(w)
	defer o.Close()
	in, err := s.start(ctx, server{prepare: func(at site) ([]string, error) {
		if _, err := at.write("f.js", "exports.handler = async () => ({ body: 'x'.repeat(1024) });"); err != nil {
			return nil, err
		}
		return prepareStagecache(at)
	}}, w, o)
	if err != nil {
		return nil, err
	}
	defer in.stop()
	return repeat(ctx, 5000, func() error { return get(http.DefaultClient, in.url()) })
}

const previewFunction = `  f%[1]d:
    handler: app.handler
    events:
      - http:
          method: get
          path: /things%[1]d/{id}
          caching:
            enabled: true
            ttlInSeconds: ${self:custom.ttl}
            cacheKeyParameters: [{name: request.path.id}, {name: request.querystring.page}]
`

func timePreview(ctx context.Context, s *settings) ([]time.Duration, error) {
	return timeOnService(ctx, s, "GET /things299/{id}", "aws", "preview", "--offline")
}

func timeCheck(ctx context.Context, s *settings) ([]time.Duration, error) {
	return timeOnService(ctx, s, "no findings", "check")
}

// timeOnService times a command on a service of 300 routes. It must print want.
func timeOnService(ctx context.Context, s *settings, want string, args ...string) ([]time.Duration, error) {
	dir, err := os.MkdirTemp("", "stagecache-bench")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	service := []byte("service: bench\nprovider: {name: aws}\ncustom: {ttl: 60, apiGatewayCaching: {enabled: true}}\nfunctions:\n")
	for i := range 300 {
		service = fmt.Appendf(service, previewFunction, i)
	}
	file, err := site{Dir: dir}.write("serverless.yml", string(service))
	if err != nil {
		return nil, err
	}
	return repeat(ctx, 100, func() error {
		command := exec.CommandContext(ctx, s.binary, append(args, file)...)
		command.Env = testenv.Environ(dir)
		output, err := command.CombinedOutput()
		if err != nil || !bytes.Contains(output, []byte(want)) {
			return fmt.Errorf("the command ended with %s and printed: %s", command.ProcessState, output)
		}
		return nil
	})
}

func get(client *http.Client, url string) error {
	response, err := client.Get(url)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if _, err = io.Copy(io.Discard, response.Body); err == nil && response.StatusCode != http.StatusOK {
		err = fmt.Errorf("got %s", response.Status)
	}
	return err
}
