//go:build amd64 || arm64

package lane

import (
	"runtime"
	"sync"
	"time"
)

const (
	// maxBatch bounds how long one connection waits for others.
	maxBatch = 32
	// After nobody has joined a batch, this many turns are taken without waiting for company.
	turnsAlone = 4
)

// system serves together the connections that become ready together. One
// goroutine reads all, then answers all, then writes all, so each step runs with
// the processor's caches warm, and the reads or the writes can be one system call.
type system struct {
	// gatherings has one for each processor, as that is how a Pool keeps things.
	gatherings sync.Pool
	rings      *rings
}

func newSystem() *system {
	return &system{gatherings: sync.Pool{New: func() any { return new(gathering) }}, rings: newRings(runtime.GOMAXPROCS(0))}
}

func (s *system) close() { s.rings.close() }

// gathering is where sockets meet. The first to come leads the batch.
type gathering struct {
	mu sync.Mutex
	// open is the batch that may still be joined, if any.
	open  *batch
	alone int
}

type batch struct {
	size    int
	members [maxBatch]*tcpSocket
	calls   [maxBatch]*call
}

var batches = sync.Pool{New: func() any { return new(batch) }}

// serve reads from a socket once and, if that brings a hit, writes what it can of
// the reply without waiting. The rest is left to the socket's own goroutine.
func (s *system) serve(socket *tcpSocket) {
	g := s.gatherings.Get().(*gathering)
	b, expectsOthers := g.join(socket)
	s.gatherings.Put(g)
	if b == nil {
		<-socket.served
		return
	}
	if expectsOthers {
		// This waits for no clock, but for the goroutines that are ready to run.
		runtime.Gosched()
		g.shut(b)
	}
	// Even after a panic, each member can go on from where it has got to.
	defer b.dismiss()
	b.serve(s.rings)
}

// join returns the batch that the socket is to lead, or nil if it has joined another's.
func (g *gathering) join(socket *tcpSocket) (led *batch, expectsOthers bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.open != nil && g.open.size < maxBatch {
		g.open.add(socket)
		return nil, false
	}
	led = batches.Get().(*batch)
	if led.add(socket); g.alone > 0 {
		g.alone--
		return led, false
	}
	g.open = led
	return led, true
}

func (g *gathering) shut(b *batch) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.open != b {
		return
	}
	if g.open = nil; b.size == 1 {
		g.alone = turnsAlone
	}
}

func (b *batch) add(socket *tcpSocket) {
	b.members[b.size] = socket
	b.size++
}

func (b *batch) serve(rings *rings) {
	members, calls := b.members[:b.size], b.calls[:0]
	for _, s := range members {
		calls = append(calls, s.call.toReceive(s.conn.buffer[:]))
	}
	rings.makeAll(calls)
	// All reads are noted before any other code runs, so that a panic loses none.
	for _, s := range members {
		s.noteRead()
	}
	calls = calls[:0]
	for _, s := range members {
		if len(s.conn.unread) > 0 && s.conn.offerNext() {
			calls = append(calls, s.call.toSend(s.conn.nextPiece()))
		}
	}
	if len(calls) == 0 {
		return
	}
	rings.makeAll(calls)
	for _, s := range members {
		if s.call.sends {
			// An error will show again when the rest is written.
			s.conn.sent, _ = s.call.outcome()
		}
	}
	now := time.Now()
	for _, s := range members {
		if s.call.sends && s.conn.isReplyWritten() {
			s.conn.endReply(now)
		}
	}
}

func (b *batch) dismiss() {
	for _, s := range b.members[1:b.size] {
		s.served <- struct{}{}
	}
	*b = batch{}
	batches.Put(b)
}
