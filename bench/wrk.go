package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os/exec"
	"strconv"
	"time"

	"stagecache/bench/internal/process"
)

const connections = 64

// statusHook has wrk look at every status, since by itself it counts only those
// from 400 up. To call the hook wrk copies each body, which slows it, so only the
// warm-up has it.
const statusHook = `
function response(status)
  if status < 200 or (status > 299 and status < 400) then uncounted = uncounted + 1 end
end
`

// resultScript ends wrk's output with a line of JSON.
const resultScript = `
uncounted = 0
local worker
function setup(thread) worker = thread end

function done(summary, latency)
  local e = summary.errors
  io.write(string.format(
    'result {"requests":%d,"micros":%d,"p99Micros":%d,"not2xx":%d,"socketErrors":%d}\n',
    summary.requests, summary.duration, latency:percentile(99),
    e.status + worker:get("uncounted"), e.connect + e.read + e.write + e.timeout))
end
`

type wrkResult struct {
	Requests, Micros, P99Micros float64
	Not2xx, SocketErrors        int
}

// load runs wrk against a server, and fails unless every response was a 2xx.
func (s *settings) load(ctx context.Context, in *instance, duration time.Duration, hook string) (wrkResult, error) {
	script, err := in.write("wrk.lua", resultScript+hook+in.workload.script)
	in.loads++
	if err != nil {
		return wrkResult{}, err
	}
	ctx, cancel := context.WithTimeout(ctx, duration+process.Grace)
	defer cancel()
	wrk := pinned(s.loadCore, "wrk", "--threads", "1", "--connections", strconv.Itoa(connections),
		"--duration", strconv.Itoa(int(duration.Seconds())), "--timeout", "10", "--script", script, in.url(), strconv.Itoa(in.loads))
	output, err := exec.CommandContext(ctx, wrk[0], wrk[1:]...).CombinedOutput()
	if err != nil {
		return wrkResult{}, fmt.Errorf("wrk: %w\n%s", err, output)
	}
	return parseWrk(output)
}

func parseWrk(output []byte) (wrkResult, error) {
	var r wrkResult
	_, line, _ := bytes.Cut(output, []byte("\nresult "))
	switch {
	case json.Unmarshal(line, &r) != nil:
		return r, fmt.Errorf("wrk gave no result: %s", output)
	case r.Not2xx > 0:
		return r, fmt.Errorf("%d of %.0f responses were not 2xx", r.Not2xx, r.Requests)
	case r.SocketErrors > 0:
		return r, fmt.Errorf("wrk had %d socket errors or timeouts", r.SocketErrors)
	case r.Requests == 0:
		return r, errors.New("no request was completed")
	}
	return r, nil
}
