package redis

import (
	"context"
	"crypto/rand"
	_ "embed"
	"encoding/hex"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/valkey-io/valkey-go"

	"stagecache/internal/cache"
)

const (
	// fetchLease is how soon another node takes over a fetch whose own has died.
	fetchLease = 3 * time.Second
	// firstRead is how much of an entry has to arrive within a request's patience.
	// The rest gets timePerByte, which is about 10 MB a second.
	firstRead   = 128 << 10
	timePerByte = 100 * time.Nanosecond
)

var (
	//go:embed claim.lua
	claimSource string
	//go:embed lease.lua
	leaseSource string

	claimScript = valkey.NewLuaScript(claimSource)
	leaseScript = valkey.NewLuaScript(leaseSource)
)

// claim is a cache.Claim.
type claim struct {
	tier   *Tier
	began  stamp
	entry  *cache.Entry
	passed bool
	// lease is the key of the lease that it holds, if any.
	lease, token string
	ended        chan struct{}
	endOnce      sync.Once
}

func (t *Tier) entryKey(slot cache.Key) string { return t.prefix + "e:" + hex.EncodeToString(slot[:]) }
func (t *Tier) leaseKey(slot cache.Key) string { return t.prefix + "l:" + hex.EncodeToString(slot[:]) }

// Claim implements cache.Tier.
func (t *Tier) Claim(ctx context.Context, miss *cache.Miss, collapse bool) cache.Claim {
	c := &claim{tier: t, token: rand.Text(), ended: make(chan struct{})}
	ctx, cancel := context.WithTimeout(ctx, miss.MaxWait)
	defer cancel()
	for {
		var slot cache.Key
		c.entry, slot, _ = cache.Find(miss.Key, miss.Headers, func(slot cache.Key) *cache.Entry { return t.read(slot, miss.Definition) })
		// The fetch, if there is to be one, begins after this.
		c.began = *t.applied.Load()
		c.began.definition = miss.Definition
		if c.entry != nil && c.entry.IsFreshAt(t.options.Now()) || !collapse {
			return c
		}
		// After winning, look once more: the last holder may have finished just before.
		collapse = c.contend(ctx, t.leaseKey(slot), miss.Address)
	}
}

// read returns the entry in a slot, unless it is missing, damaged or purged.
func (t *Tier) read(slot cache.Key, definition string) *cache.Entry {
	key := t.entryKey(slot)
	var start, whole []byte
	if !t.ask(t.connection.patience, func(ctx context.Context, client valkey.Client) (err error) {
		start, err = client.Do(ctx, client.B().Getrange().Key(key).Start(0).End(firstRead-1).Build()).AsBytes()
		return unlessAbsent(err)
	}) {
		return nil
	}
	value := start
	if size := statedSize(start); len(start) == firstRead && size > firstRead {
		if !t.ask(t.connection.patience+time.Duration(size)*timePerByte, func(ctx context.Context, client valkey.Client) (err error) {
			whole, err = client.Do(ctx, client.B().Get().Key(key).Build()).AsBytes()
			return unlessAbsent(err)
		}) {
			return nil
		}
		value = whole
	}
	text, err := t.keyring.open(value, key)
	if err != nil {
		return nil
	}
	entry, began, err := decodeEntry(text)
	// What a purge of a URL covers depends on the routes of the request that will get it.
	began.definition = definition
	// The log must be current, or it may lack the purge. It is asked last, since it only grows.
	if err != nil || t.outbox.owes.Load() || !t.health.usable() || !t.log.admits(entry, began) {
		return nil
	}
	return entry
}

// unlessAbsent drops the errors that speak of one key and not of the store.
func unlessAbsent(err error) error {
	if refusal, ok := valkey.IsValkeyErr(err); valkey.IsValkeyNil(err) || ok && strings.HasPrefix(refusal.Error(), "WRONGTYPE") {
		return nil
	}
	return err
}

// contend takes the lease, or waits for its holder. It reports whether there may
// be more waiting to do.
func (c *claim) contend(ctx context.Context, lease string, address cache.Address) bool {
	t := c.tier
	woken, stopWaiting := t.wakers.expect(lease)
	defer stopWaiting()
	if !t.Healthy() {
		return false
	}
	args := []string{
		c.token, c.began.epoch, strconv.FormatInt(c.began.since, 10),
		strconv.FormatInt(t.log.needed(address, c.began.definition), 10), strconv.FormatInt(fetchLease.Milliseconds(), 10),
	}
	var wait int64
	answered := t.ask(t.connection.patience, func(ctx context.Context, client valkey.Client) (err error) {
		wait, err = claimScript.Exec(ctx, client, []string{lease}, args).AsInt64()
		return err
	})
	// With no answer it may have won all the same, and then others will wait for it.
	if !answered || wait == 0 {
		c.lease = lease
		go c.renew()
		return false
	}
	select {
	case c.passed = <-woken:
		return !c.passed
	case <-time.After(time.Duration(wait) * time.Millisecond):
		return true
	case <-ctx.Done():
		return false
	}
}

func (c *claim) renew() {
	ticker := time.NewTicker(fetchLease / 3)
	defer ticker.Stop()
	for {
		select {
		case <-c.ended:
			return
		case <-ticker.C:
			c.write(0, func(ctx context.Context, client valkey.Client) error { return c.touchLease(ctx, client, "") })
		}
	}
}

func (c *claim) touchLease(ctx context.Context, client valkey.Client, message string) error {
	args := []string{c.token, strconv.FormatInt(fetchLease.Milliseconds(), 10), c.tier.channel(), message}
	return leaseScript.Exec(ctx, client, []string{c.lease}, args).Error()
}

// write runs a call that no request here waits for. The holder of a lease tries
// even past the breaker, since other nodes do wait.
func (c *claim) write(size int, call func(context.Context, valkey.Client) error) {
	t, client := c.tier, c.tier.client.Load()
	if client == nil || t.health.failed.Load() && c.lease == "" {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), slowTimeout+time.Duration(size)*timePerByte)
	defer cancel()
	if err := call(ctx, *client); err != nil {
		t.fail(err)
	}
}

// end does the claim's last work in the background, and then gives up its lease.
func (c *claim) end(event byte, work func()) {
	c.endOnce.Do(func() {
		c.tier.writes.Add(1)
		go func() {
			defer c.tier.writes.Add(-1)
			defer close(c.ended)
			if work(); c.lease != "" {
				c.write(0, func(ctx context.Context, client valkey.Client) error {
					return c.touchLease(ctx, client, string(event)+c.lease)
				})
			}
		}()
	})
}

func (c *claim) Entry() *cache.Entry { return c.entry }

func (c *claim) Passed() bool { return c.passed }

func (c *claim) Release() { c.end(eventRetry, func() {}) }

func (c *claim) Pass(drop bool) {
	c.end(eventPass, func() {
		if drop && c.entry != nil {
			c.write(0, func(ctx context.Context, client valkey.Client) error {
				return client.Do(ctx, client.B().Unlink().Key(c.tier.entryKey(c.entry.Slot)).Build()).Error()
			})
		}
	})
}

func (c *claim) Share(entry *cache.Entry) {
	event := byte(eventRetry)
	if !entry.IsFreshAt(c.tier.options.Now()) {
		// Each request has to revalidate this one, so nobody gains by waiting.
		event = eventPass
	}
	c.end(event, func() {
		if c.put(entry); len(entry.Vary) > 0 {
			c.put(entry.Signpost())
		}
	})
}

// put needs no atomic check against purges, since every reader makes its own.
func (c *claim) put(entry *cache.Entry) {
	t, life := c.tier, entry.KeepUntil.Sub(c.tier.options.Now())
	if life < time.Millisecond || !t.log.admits(entry, c.began) {
		return
	}
	for until := entry.KeepUntil.UnixMilli(); ; {
		if horizon := t.horizon.Load(); horizon >= until || t.horizon.CompareAndSwap(horizon, until) {
			break
		}
	}
	c.write(len(entry.Body), func(ctx context.Context, client valkey.Client) error {
		key := t.entryKey(entry.Slot)
		value := valkey.BinaryString(t.keyring.seal(encodeEntry(entry, c.began), key))
		return client.Do(ctx, client.B().Set().Key(key).Value(value).Px(life).Build()).Error()
	})
}
