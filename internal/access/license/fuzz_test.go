package license

import (
	"crypto/sha256"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
)

// asDigest returns a line that has the same effect on who is admitted.
func asDigest(e entry) string {
	if e.key != "" {
		e.id = sha256.Sum256([]byte(e.key))
	}
	if e.badTerms {
		return fmt.Sprintf("sha256:%x bad\n", e.id[:])
	}
	return fmt.Sprintf("sha256:%x\n", e.id[:])
}

func FuzzAKeysFileAdmitsOnlyFirstWords(f *testing.F) {
	f.Add([]byte("one # a comment\r\ntwo expires=2027-01-31 rate=0.5 burst=2 quota=10/day\n# three\nrate=5\n"))
	f.Add([]byte("\xff\xfea\x00\n\x00"))
	f.Add([]byte("caf\xe9\n\ufeffb rate=1e9"))
	f.Add([]byte("a\nb\na 0\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		text, err := decode(data)
		if err != nil {
			return
		}
		var firstWords []string
		for line := range strings.Lines(text) {
			if words := strings.FieldsFunc(line, isBlank); len(words) > 0 && words[0][0] != '#' {
				firstWords = append(firstWords, words[0])
			}
		}
		admitted := 0
		var hashed strings.Builder
		faults := scan(text, func(e entry) {
			if hashed.WriteString(asDigest(e)); e.badTerms {
				return
			}
			if admitted++; e.key != "" && !slices.Contains(firstWords, e.key) {
				t.Errorf("%q admits %q", text, e.key)
			}
			if limit := e.terms.throttle; !(limit.Rate >= 0) || limit.Burst < 0 || e.terms.quota.limit < 0 {
				t.Errorf("%q has the terms %+v", text, e.terms)
			}
		})
		if admitted+len(faults.First)+faults.More != len(firstWords) {
			t.Errorf("%q has a line that is neither a key nor a fault", text)
		}
		plain, _ := parseList(text)
		byDigest, _ := parseList(hashed.String())
		if !maps.EqualFunc(plain.keys, byDigest.keys, func(_, _ uint32) bool { return true }) {
			t.Errorf("%q and its digests admit different keys", text)
		}
	})
}
