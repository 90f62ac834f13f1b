package audit

import (
	"maps"
	"slices"

	"stagecache/internal/cache"
	"stagecache/internal/inbound"
)

// hitAudit compares one hit with the request that filled its entry.
type hitAudit struct {
	*job
	filler *reference
	own    traits
	entry  *cache.Entry
	// differences are the filler's traits, where the hit's are not the same.
	differences traits
	// stored is the entry's content, and answer what the hit would have got.
	stored, answer reading
}

func (j *job) testHit(filler *reference, own traits) error {
	var due, awaited bool
	// An audit that was ahead in the queue may have settled this.
	j.auditor.locked(func() { due, awaited = filler.callsForAudit(own, j.auditor.now()), filler.awaits(own) })
	if !due {
		return nil
	}
	h := &hitAudit{job: j, filler: filler, own: own}
	if h.entry = j.Route.Entry(j.Request); h.entry == nil {
		return nil
	}
	j.Request.RawHead = append(j.Request.RawHead, filler.spelling...)
	// What leads to another entry, as a header in Vary does, is keyed in effect.
	h.differences = filler.traits.differingFrom(own).where(func(t trait) bool { return h.shares(with(j.Request, t)) })
	if len(h.differences) == 0 {
		j.auditor.locked(func() { filler.noteAudited(own) })
	}
	if awaited && filler.rivalry.slot == h.entry.Slot {
		if err := h.takeTurn(); err != nil {
			return err
		}
	}
	suspects := h.suspects()
	if len(suspects) == 0 {
		return nil
	}
	err := h.investigate(suspects)
	j.auditor.locked(func() {
		for _, t := range suspects {
			j.History.noteAudit(t.term, j.auditor.now())
		}
		if err == nil {
			filler.noteAudited(own)
		}
	})
	return err
}

// suspects returns the differences that have no finding yet, if any of them is due.
func (h *hitAudit) suspects() traits {
	h.auditor.mu.Lock()
	defer h.auditor.mu.Unlock()
	isDue := func(t trait) bool { return h.History.isDue(t.term, h.auditor.now()) }
	if slices.Contains(h.filler.audited, h.own.digest()) || !slices.ContainsFunc(h.differences, isDue) {
		return nil
	}
	return h.differences.where(func(t trait) bool { return h.History.needs(Unkeyed, t.term) })
}

func (h *hitAudit) shares(r *inbound.Request) bool {
	entry := h.Route.Entry(r)
	return entry != nil && entry.Slot == h.entry.Slot
}

func (h *hitAudit) investigate(suspects traits) (err error) {
	if h.answer, err = h.probe(h.Request); err != nil {
		return err
	}
	h.stored = read(Answer{Status: h.entry.Status, Header: h.entry.Header.Unpack(), Body: h.entry.Body})
	if maps.Equal(h.answer.features, h.stored.features) {
		return nil
	}
	if err := h.blame(suspects.where(func(t trait) bool { return !t.withheld }), nil); err != nil {
		return err
	}
	if secrets := suspects.where(func(t trait) bool { return t.withheld }); len(secrets) > 0 {
		return h.testSecrets(secrets)
	}
	return nil
}

// blame reports those of the changes to the hit that change its answer.
func (h *hitAudit) blame(changes traits, admits func(feature, int) bool) error {
	if len(changes) == 0 {
		return nil
	}
	whole := &contrast{requests: [2]*inbound.Request{h.Request, with(h.Request, changes...)}, admits: admits}
	whole.add(h.answer)
	if len(changes) == 1 {
		return h.confirm(whole, changes[0])
	}
	if differs, err := h.differs(whole, screening); !differs {
		return err
	}
	// The changes are made one on top of another, which also finds those that only matter together.
	signal, request, before := whole.signal(), h.Request, h.answer
	for _, change := range changes {
		changed := with(request, change)
		after, err := h.probe(changed)
		if err != nil {
			return err
		}
		if disagree(before, after, signal) {
			if err := h.confirm(&contrast{requests: [2]*inbound.Request{request, changed}, admits: admits}, change); err != nil {
				return err
			}
		}
		request, before = changed, after
	}
	return nil
}

func disagree(a, b reading, signal map[feature]int) bool {
	for f := range signal {
		if a.features[f] != b.features[f] {
			return true
		}
	}
	return false
}

func (h *hitAudit) confirm(c *contrast, change trait) error {
	proven, err := h.proves(c)
	if proven {
		h.report(Unkeyed, change.term)
	}
	return err
}
