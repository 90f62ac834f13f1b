package license

import (
	"bytes"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal(t testing.TB, what string, got, want any) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func TestEveryWayOfSavingGivesTheSameKeys(t *testing.T) {
	want, faults := parseList("alpha\u00a0\n\ufeffbeta#1 expires=2027-01-31 rate=5 burst=10 quota=1000/day\ngamma\n")
	equal(t, "keys and faults", []any{len(want.keys), faults}, []any{3, Faults{}})
	text := fmt.Sprintf("# Müller\n\n  alpha \nbeta#1\tQuota=1000/DAY burst=10 rate=5 expires=2027-02-01T00:00:00Z # paid\nSHA256:%X", digestOf("gamma"))
	for _, saved := range []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM, charmap.Windows1252,
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
	} {
		for _, end := range []string{"\n", "\r\n", "\r"} {
			data, err := saved.NewEncoder().Bytes([]byte(strings.ReplaceAll(text, "\n", end)))
			must(t, err)
			decoded, err := decode(data)
			must(t, err)
			got, faults := parseList(decoded)
			equal(t, fmt.Sprintf("%v with %q", saved, end), []any{got, faults}, []any{want, Faults{}})
		}
	}
}

func TestBadLineAdmitsNobody(t *testing.T) {
	for line, want := range map[string]error{
		"k other": errAttribute, "k expires=31/01/2027": errExpires, "k rate=NaN": errRate, "k rate=1 burst=-1": errBurst,
		"k burst=1": errLoneBurst, "k quota=5": errQuota, "k quota=5/year": errQuota, "sha256:abc": errDigest,
		"sha256:" + strings.Repeat("g", 64): errDigest, "rate=5": errNoKey, "-----": errNoKey, "k\x01": errCharacters,
		"k\ufffd": errCharacters, `"k"`: errSeparator, "k,ann": errSeparator, strings.Repeat("k", MaxKeyBytes+1): errLongKey,
	} {
		l, faults := parseList("good\n" + line)
		equal(t, line, []any{l.keys, faults}, []any{map[digest]uint32{digestOf("good"): 0}, Faults{First: []Fault{{2, want.Error()}}}})
	}
	_, faults := parseList(strings.Repeat("-\n", 25))
	equal(t, "listed and counted", []int{len(faults.First), faults.More}, []int{10, 15})
}

func TestFileFollowsChanges(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		path := filepath.Join(t.TempDir(), "keys.txt")
		write := func(text string) { must(t, os.WriteFile(path, []byte(text), 0o600)) }
		write("secret1\n")
		var log bytes.Buffer
		f, err := OpenFile(path, time.Now, slog.New(slog.NewTextHandler(&log, nil)))
		must(t, err)
		after := func(wait time.Duration, key string, want error) {
			t.Helper()
			time.Sleep(wait)
			synctest.Wait()
			equal(t, key, f.admit(t.Context(), key, false), want)
		}
		after(2*time.Second, "secret1", nil)

		for i := range 10 {
			write("secret" + strings.Repeat("\n", i))
			after(pollInterval*3/4, "secret", errUnknown)
		}
		write("secret2\nsecret3 secret4\n")
		after(time.Second, "secret2", nil)
		after(0, "secret1", errUnknown)

		must(t, os.Remove(path))
		after(time.Minute, "secret2", nil)
		must(t, os.Mkdir(path, 0o700))
		after(time.Minute, "secret2", nil)
		must(t, os.Remove(path))
		write("")
		after(time.Second, "secret2", errUnknown)

		f.Close()
		for text, want := range map[string]int{"cannot be read": 1, "line=2": 1, "keys loaded": 3, "secret": 0} {
			equal(t, text+" in the log", strings.Count(log.String(), text), want)
		}
	})
}

func TestFileThatNeverHoldsStill(t *testing.T) {
	for name, c := range map[string]struct {
		text         func(step int) string
		renames      bool
		first, added error
	}{
		"replaced":     {func(step int) string { return "added\n" + strings.Repeat("\n", step) }, true, errUnknown, nil},
		"appended to":  {func(step int) string { return "first\nadded\n" + strings.Repeat("\n", step) }, false, nil, nil},
		"in mid-line":  {func(step int) string { return "first\nadded" + strings.Repeat(" ", step) }, false, nil, errUnknown},
		"written anew": {func(step int) string { return "added\n" + strings.Repeat("\n", step) }, false, nil, errUnknown},
	} {
		synctest.Test(t, func(t *testing.T) {
			path := filepath.Join(t.TempDir(), "keys.txt")
			must(t, os.WriteFile(path, []byte("first\n"), 0o600))
			f, err := OpenFile(path, time.Now, slog.New(slog.DiscardHandler))
			must(t, err)
			defer f.Close()
			// With two renames to a poll, a file system may hand out the same number each time.
			time.Sleep(pollInterval / 4)
			for step := range 9 {
				target := path
				if c.renames {
					target += ".new"
				}
				must(t, os.WriteFile(target, []byte(c.text(step)), 0o600))
				must(t, os.Rename(target, path))
				time.Sleep(pollInterval / 2)
				synctest.Wait()
			}
			equal(t, name, []error{f.admit(t.Context(), "first", false), f.admit(t.Context(), "added", false)}, []error{c.first, c.added})
		})
	}
}

func BenchmarkMillionKeys(b *testing.B) {
	for name, format := range map[string]string{
		"plain": "%036d\n", "digests": "sha256:%064x\n", "attributes": "%036d expires=2027-01-31 rate=5 quota=1000/day\n",
	} {
		b.Run(name, func(b *testing.B) {
			var data []byte
			for i := range 1_000_000 {
				data = fmt.Appendf(data, format, i)
			}
			path := filepath.Join(b.TempDir(), "keys.txt")
			must(b, os.WriteFile(path, data, 0o600))
			for b.Loop() {
				f, err := OpenFile(path, time.Now, slog.New(slog.DiscardHandler))
				must(b, err)
				f.Close()
				equal(b, "keys", len(f.list.Load().keys), 1_000_000)
			}
		})
	}
}

func TestARenamedFileHoldsWhileLinesAreAppended(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		path := filepath.Join(t.TempDir(), "keys.txt")
		must(t, os.WriteFile(path, []byte("revoked\nkept\n"), 0o600))
		f, err := OpenFile(path, time.Now, slog.New(slog.DiscardHandler))
		must(t, err)
		defer f.Close()
		time.Sleep(5*time.Second + time.Millisecond)
		must(t, os.WriteFile(path+".new", []byte("kept\n"), 0o600))
		must(t, os.Rename(path+".new", path))
		file, err := os.OpenFile(path, os.O_APPEND|os.O_WRONLY, 0)
		must(t, err)
		defer file.Close()
		for i := range 300 {
			time.Sleep(200 * time.Millisecond)
			fmt.Fprintf(file, "new%d\n", i)
		}
		equal(t, "the revoked key after a minute", f.admit(t.Context(), "revoked", false), error(errUnknown))
		equal(t, "the first appended key", f.admit(t.Context(), "new0", false), nil)
	})
}

func TestABadLastLineDoesNotLeaveAnEarlierOneInForce(t *testing.T) {
	l, _ := parseList("alpha\nalpha expires=2020-1-1\n")
	_, admitted := l.keys[digestOf("alpha")]
	equal(t, "admitted", admitted, false)
}
