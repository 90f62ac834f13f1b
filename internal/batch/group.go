// Package batch lets goroutines that are ready at the same moment have their work
// done together, by one of them. Each step then runs with the processor's caches
// warm, and on Linux many reads or writes can be one system call.
package batch

import (
	"runtime"
	"sync"
	"time"
)

const (
	// MaxSize bounds how long one member waits for the work of others.
	MaxSize = 32
	// After nobody has joined a batch, this many go ahead without waiting for company.
	turnsAlone = 4
	// A wait of more than this for each member was spent behind other work, such as
	// compression. As many batches then go ahead alone as would have fitted in it.
	longWait, shortTurn = 500 * time.Microsecond, 10 * time.Microsecond
)

// Group makes batches of one kind of work.
type Group[T any] struct {
	work func([]T)
	// gatherings has about one for each processor, as that is how a Pool keeps things.
	gatherings, spare sync.Pool
}

// NewGroup returns a group whose batches are given to work, which must not block.
func NewGroup[T any](work func([]T)) *Group[T] {
	return &Group[T]{
		work:       work,
		gatherings: sync.Pool{New: func() any { return new(gathering[T]) }},
		spare:      sync.Pool{New: func() any { return new(batch[T]) }},
	}
}

// gathering is where members meet. The first to come leads the batch.
type gathering[T any] struct {
	mu sync.Mutex
	// open is the batch that may still be joined, if any.
	open  *batch[T]
	alone int
}

type batch[T any] struct {
	size    int
	members [MaxSize]T
	seats   [MaxSize]Seat
}

// Seat is where a member waits. It serves one call of Do at a time.
type Seat chan struct{}

// NewSeat returns a seat.
func NewSeat() Seat { return make(Seat, 1) }

// Do returns once work has had the member, or has panicked. Until then the member
// belongs to the goroutine that runs work.
func (g *Group[T]) Do(member T, seat Seat) {
	place := g.gatherings.Get().(*gathering[T])
	led, expectsOthers := g.join(place, member, seat)
	g.gatherings.Put(place)
	if led == nil {
		<-seat
		return
	}
	if expectsOthers {
		// This waits for no clock, but only for the goroutines that are ready to run.
		began := time.Now()
		runtime.Gosched()
		place.shut(led, time.Since(began))
	}
	defer g.dismiss(led)
	g.work(led.members[:led.size])
}

// join returns the batch that the member is to lead, or nil if it is in another's.
func (g *Group[T]) join(place *gathering[T], member T, seat Seat) (led *batch[T], expectsOthers bool) {
	place.mu.Lock()
	defer place.mu.Unlock()
	if open := place.open; open != nil && open.size < MaxSize {
		open.add(member, seat)
		return nil, false
	}
	led = g.spare.Get().(*batch[T])
	if led.add(member, seat); place.alone > 0 {
		place.alone--
		return led, false
	}
	place.open = led
	return led, true
}

func (b *batch[T]) add(member T, seat Seat) {
	b.members[b.size], b.seats[b.size] = member, seat
	b.size++
}

// shut keeps further members out of a batch, and judges whether it was worth the wait.
func (p *gathering[T]) shut(b *batch[T], waited time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	// One that has filled up has made way already.
	if p.open == b {
		p.open = nil
	}
	if waited > longWait*time.Duration(b.size) {
		p.alone = int(min(waited, time.Second) / shortTurn)
	} else if b.size == 1 {
		p.alone = turnsAlone
	}
}

func (g *Group[T]) dismiss(b *batch[T]) {
	for _, seat := range b.seats[1:b.size] {
		seat <- struct{}{}
	}
	clear(b.members[:b.size])
	b.size = 0
	g.spare.Put(b)
}
