package cache

import (
	"sync"
	"sync/atomic"
	"unsafe"
)

// MaxForms is how many other forms, such as compressed ones, an entry can have.
const MaxForms = 4

// forms are made from an entry on demand. They live and die with it, so a purge
// need not know of them.
type forms struct {
	// set is nil until the first is asked for.
	set atomic.Pointer[formSet]
}

type formSet [MaxForms]struct {
	once  sync.Once
	entry atomic.Pointer[Entry]
}

func (f *forms) size() int64 {
	if f == nil || f.set.Load() == nil {
		return 0
	}
	size := int64(unsafe.Sizeof(formSet{}))
	for number := range MaxForms {
		if form := f.get(number); form != nil && form.forms != f {
			size += form.Size()
		}
	}
	return size
}

func (f *forms) get(number int) *Entry {
	if set := f.set.Load(); set != nil {
		return set[number].entry.Load()
	}
	return nil
}

// Form returns a form of a whole entry, or nil if it has not been made yet.
func (e *Entry) Form(number int) *Entry { return e.forms.get(number) }

// MakeForm returns a form of a whole entry, which build makes at most once. That
// may return the entry itself.
func (c *Cache) MakeForm(entry *Entry, number int, build func() *Entry) *Entry {
	set := &entry.forms.set
	if set.Load() == nil {
		set.CompareAndSwap(nil, new(formSet))
	}
	form := &set.Load()[number]
	form.once.Do(func() {
		form.entry.Store(build())
		c.store.Reweigh(entry)
	})
	return form.entry.Load()
}
