package redis

import (
	"encoding/binary"
	"maps"
	"net/http"
	"slices"
	"time"

	"stagecache/internal/cache"
)

// The payloads of format 1 are runs of varints and of texts that have their
// length in front. Any change to what follows needs a new format.

type encoder []byte

func (e *encoder) number(n int64) { *e = binary.AppendVarint(*e, n) }

func (e *encoder) text(text string) {
	e.number(int64(len(text)))
	*e = append(*e, text...)
}

func (e *encoder) texts(texts []string) {
	e.number(int64(len(texts)))
	for _, text := range texts {
		e.text(text)
	}
}

func (e *encoder) flag(set bool) {
	if *e = append(*e, 0); set {
		(*e)[len(*e)-1] = 1
	}
}

func (e *encoder) address(address cache.Address) {
	e.texts([]string{string(address.Key[:]), address.Namespace, address.URL})
}

// decoder gives zero values once it has met a fault.
type decoder struct {
	rest   []byte
	broken bool
}

func (d *decoder) fail() { d.rest, d.broken = nil, true }

func (d *decoder) number() int64 {
	n, size := binary.Varint(d.rest)
	if size <= 0 {
		d.fail()
		return 0
	}
	d.rest = d.rest[size:]
	return n
}

// count reads a number of things that each take a byte or more.
func (d *decoder) count() int {
	if n := d.number(); n >= 0 && n <= int64(len(d.rest)) {
		return int(n)
	}
	d.fail()
	return 0
}

func (d *decoder) text() string {
	size := d.count()
	text := string(d.rest[:size])
	d.rest = d.rest[size:]
	return text
}

func (d *decoder) texts() []string {
	var texts []string
	for range d.count() {
		texts = append(texts, d.text())
	}
	return slices.Clip(texts)
}

func (d *decoder) flag() bool { return d.number() != 0 }

func (d *decoder) key(text string) (key cache.Key) {
	if copy(key[:], text); len(text) != len(key) {
		d.fail()
	}
	return key
}

func (d *decoder) address() cache.Address {
	parts := d.texts()
	if len(parts) != 3 {
		d.fail()
		return cache.Address{}
	}
	return cache.Address{Key: d.key(parts[0]), Namespace: parts[1], URL: parts[2]}
}

func times(e *cache.Entry) []*time.Time {
	return []*time.Time{&e.Fetched, &e.Born, &e.Expires, &e.WhileRevalidatingUntil, &e.IfErrorUntil, &e.KeepUntil}
}

func encodeEntry(entry *cache.Entry, began stamp) []byte {
	e := make(encoder, 0, len(entry.Body)+entry.Header.Size()+512)
	e.text(began.epoch)
	e.number(began.since)
	e.text(began.definition)
	e.address(entry.Address)
	e.text(string(entry.Slot[:]))
	e.texts(entry.Vary)
	e.texts(entry.Tags)
	for _, moment := range times(entry) {
		e.number(moment.UnixMilli())
	}
	e.flag(entry.AnonymousOnly)
	e.number(int64(entry.Status))
	header := entry.Header.Unpack()
	e.number(int64(len(header)))
	for _, name := range slices.Sorted(maps.Keys(header)) {
		e.text(name)
		e.texts(header[name])
	}
	return append(e, entry.Body...)
}

func decodeEntry(payload []byte) (*cache.Entry, stamp, error) {
	d := decoder{rest: payload}
	began := stamp{epoch: d.text(), since: d.number(), definition: d.text()}
	entry := &cache.Entry{Address: d.address(), Slot: d.key(d.text()), Vary: d.texts(), Tags: d.texts()}
	for _, moment := range times(entry) {
		*moment = time.UnixMilli(d.number())
	}
	entry.AnonymousOnly, entry.Status = d.flag(), int(d.number())
	header := http.Header{}
	for range d.count() {
		name := d.text()
		header[name] = d.texts()
	}
	entry.Header = cache.PackHeader(header)
	if d.broken || !entry.IsSignpost() && (entry.Status < http.StatusOK || entry.Status > 999) {
		return nil, stamp{}, errUnreadable
	}
	return entry.Completed(slices.Clip(d.rest)), began, nil
}

func encodeRecord(r record) []byte {
	var e encoder
	e.text(r.definition)
	e.flag(r.selector.All)
	for _, set := range []cache.Set{r.selector.Namespaces, r.selector.URLs, r.selector.Tags, r.selector.Paths} {
		e.texts(slices.Sorted(maps.Keys(set)))
	}
	e.texts(r.selector.Prefixes)
	e.number(int64(len(r.selector.Addresses)))
	for _, address := range r.selector.Addresses {
		e.address(address)
	}
	return e
}

func decodeRecord(payload []byte) (record, error) {
	d := decoder{rest: payload}
	r := record{definition: d.text(), selector: cache.Selector{All: d.flag()}}
	for _, set := range []*cache.Set{&r.selector.Namespaces, &r.selector.URLs, &r.selector.Tags, &r.selector.Paths} {
		if texts := d.texts(); texts != nil {
			*set = cache.SetOf(texts...)
		}
	}
	r.selector.Prefixes = d.texts()
	for range d.count() {
		r.selector.Addresses = append(r.selector.Addresses, d.address())
	}
	if d.broken {
		return record{}, errUnreadable
	}
	return r, nil
}
