package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"os/exec"
	"runtime"
	"strconv"
	"time"
)

// A sample is the figures of one round.
type sample struct {
	cpuMicros  float64 // per request
	perSecond  float64
	p99Millis  float64
	hitPercent float64
	residentMB float64
}

// compare measures the servers on one workload. They take turns in each round,
// so that a slow spell of the machine falls on all of them.
func (s *settings) compare(ctx context.Context, w workload, chosen []server) ([]row, error) {
	o := startOrigin(w)
	defer o.Close()
	// The origin is in this process, and must keep off the servers' core.
	if err := pinSelf(strconv.Itoa(s.loadCore)); err != nil {
		return nil, err
	}
	defer func() { _ = pinSelf(fmt.Sprint("0-", runtime.NumCPU()-1)) }()

	instances := make([]*instance, len(chosen))
	rows := make([]row, len(chosen))
	for i, srv := range chosen {
		in, err := s.start(ctx, srv, w, o)
		if err != nil {
			return nil, fmt.Errorf("starting %s: %w", srv, err)
		}
		defer in.stop()
		if err := s.warm(ctx, in); err != nil {
			return nil, fmt.Errorf("warming up %s: %w", srv, err)
		}
		instances[i], rows[i] = in, row{workload: w, server: srv}
	}

	for round := range s.rounds {
		for turn := range instances {
			i := (round + turn) % len(instances)
			measured, err := s.measure(ctx, instances[i], o)
			if err != nil {
				return nil, fmt.Errorf("measuring %s: %w", chosen[i], err)
			}
			log.Printf("%s, round %d of %d: %s took %.1f µs a request", w, round+1, s.rounds, chosen[i], measured.cpuMicros)
			rows[i].samples = append(rows[i].samples, measured)
		}
	}
	return rows, nil
}

func pinSelf(cores string) error {
	return exec.Command("taskset", "--all-tasks", "--cpu-list", "--pid", cores, strconv.Itoa(os.Getpid())).Run()
}

// warm fills a cache by a number of requests, so that a slow server is not left colder.
func (s *settings) warm(ctx context.Context, in *instance) error {
	for sent := 0.0; sent == 0 || sent < float64(in.workload.fill); {
		result, err := s.load(ctx, in, s.warmUp, statusHook)
		if err != nil {
			return err
		}
		sent += result.Requests
	}
	return nil
}

func (s *settings) measure(ctx context.Context, in *instance, o *origin) (sample, error) {
	proc := os.DirFS("/proc")
	callsBefore := o.calls.Load()
	before, err := treeUsage(proc, in.Pid)
	if err != nil {
		return sample{}, err
	}
	result, err := s.load(ctx, in, s.duration, "")
	if err != nil {
		return sample{}, err
	}
	after, err := treeUsage(proc, in.Pid)
	if err != nil {
		return sample{}, err
	}
	calls := float64(o.calls.Load() - callsBefore)
	if traffic := in.workload.traffic; traffic == allHits && calls > 0 || traffic >= allMisses && calls < result.Requests {
		return sample{}, fmt.Errorf("%.0f requests made %.0f calls to the origin, which is not what this workload is for", result.Requests, calls)
	}
	return sample{
		cpuMicros:  float64(after.cpu-before.cpu) / float64(time.Microsecond) / result.Requests,
		perSecond:  result.Requests / (result.Micros / 1e6),
		p99Millis:  result.P99Micros / 1e3,
		hitPercent: max(100*(1-calls/result.Requests), 0),
		residentMB: float64(after.residentPages) * float64(os.Getpagesize()) / (1 << 20),
	}, nil
}
