package redis

import (
	"bytes"
	"encoding/base64"
	"net/http"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"stagecache/internal/cache"
)

const sampleName = "stagecache:1:shop-dev:e:01"

var (
	firstKey  = base64.StdEncoding.EncodeToString(bytes.Repeat([]byte{1}, keySize))
	secondKey = base64.StdEncoding.EncodeToString(bytes.Repeat([]byte{2}, keySize))

	sampleAddress = cache.Address{Key: cache.Key{1}, Namespace: "route", URL: "/cats/1?fur=tabby"}
	sampleStamp   = stamp{epoch: "epoch", since: 7, definition: "release"}
	sampleRecord  = record{definition: "release", selector: cache.Selector{
		All: true, Namespaces: cache.SetOf("route"), Addresses: []cache.Address{sampleAddress}, URLs: cache.SetOf("/a?b", "/c"),
		Prefixes: []string{"/d"}, Tags: cache.SetOf("cats"), Paths: cache.SetOf("/a"),
	}}
)

func sampleEntry() *cache.Entry {
	at := func(second int64) time.Time { return time.Unix(1_800_000_000+second, 0) }
	return (&cache.Entry{
		Address: sampleAddress, Slot: cache.Key{2}, Vary: []string{"Accept"}, Tags: []string{"cats", "tabby"}, AnonymousOnly: true,
		Status: 203, Header: cache.PackHeader(http.Header{"Content-Length": {"9"}, "X-Latin": {"caf\xe9", ""}}),
		Fetched: at(1), Born: at(0), Expires: at(60), WhileRevalidatingUntil: at(70), IfErrorUntil: at(80), KeepUntil: at(90),
	}).Completed([]byte("Biscuit\x00\xff"))
}

func ring(t testing.TB, current, old string) *keyring {
	t.Helper()
	keys, err := newKeyring(current, old)
	if err != nil {
		t.Fatal(err)
	}
	return keys
}

// The files are what a store holds today. They must never be written anew.
func TestFormat1StaysReadable(t *testing.T) {
	open := func(file string, keys *keyring) []byte {
		value, err := os.ReadFile(filepath.Join("testdata", file))
		if err == nil {
			value, err = keys.open(value, sampleName)
		}
		if err != nil {
			t.Fatalf("%s: %v", file, err)
		}
		return value
	}
	for file, keys := range map[string]*keyring{"format1-entry.bin": ring(t, "", ""), "format1-entry-sealed.bin": ring(t, secondKey, firstKey)} {
		if entry, began, err := decodeEntry(open(file, keys)); err != nil || began != sampleStamp || !reflect.DeepEqual(entry, sampleEntry()) {
			t.Errorf("%s gave %+v, %+v, %v", file, entry, began, err)
		}
	}
	if purge, err := decodeRecord(open("format1-purge.bin", ring(t, "", ""))); err != nil || !reflect.DeepEqual(purge, sampleRecord) {
		t.Errorf("the purge is %+v (%v)", purge, err)
	}
	if !bytes.Equal(encodeEntry(sampleEntry(), sampleStamp), open("format1-entry.bin", ring(t, "", ""))) ||
		!bytes.Equal(encodeRecord(sampleRecord), open("format1-purge.bin", ring(t, "", ""))) {
		t.Error("what is written is no longer format 1")
	}
}

func TestAValueOpensOnlyWholeAndUnderItsOwnName(t *testing.T) {
	payload := encodeEntry(sampleEntry(), sampleStamp)
	for _, keys := range []*keyring{ring(t, "", ""), ring(t, firstKey, "")} {
		value := keys.seal(payload, sampleName)
		if _, err := keys.open(value, sampleName+"2"); err == nil {
			t.Error("a value opened under another name")
		}
		for i := range value {
			changed := bytes.Clone(value)
			changed[i] ^= 1
			_, changedErr := keys.open(changed, sampleName)
			if _, cutErr := keys.open(value[:i], sampleName); changedErr == nil || cutErr == nil {
				t.Fatalf("a value opened though it was changed or cut at byte %d", i)
			}
		}
		if readable := bytes.Contains(value, []byte("tabby")); readable == keys.seals() {
			t.Errorf("with sealing %v, the tag is readable: %v", keys.seals(), readable)
		}
	}
	for _, other := range []*keyring{ring(t, "", ""), ring(t, secondKey, "")} {
		if _, err := ring(t, firstKey, "").open(other.seal(payload, sampleName), sampleName); err == nil {
			t.Error("a value opened that was not sealed with the key")
		}
	}
}

func TestBadOptionsAreRefusedWithoutQuotingSecrets(t *testing.T) {
	for want, c := range map[string]struct{ url, key, old string }{
		"the store's URL is not valid":           {url: "http://:hunter2@host"},
		"write it as in redis://":                {url: "redis://:hunter2 @host"},
		"put the password in":                    {url: "redis://:6379?hunter2@host"},
		"request_timeout":                        {url: "redis://:hunter2@host?request_timeout=soon"},
		KeyVariable + " must hold 32 bytes":      {url: "redis://host", key: "hunter2"},
		OldKeysVariable + " must hold 32 bytes":  {url: "redis://host", key: firstKey, old: secondKey + ",hunter2"},
		OldKeysVariable + " is set without STAG": {url: "redis://host", old: firstKey},
	} {
		getenv := func(name string) string { return map[string]string{KeyVariable: c.key, OldKeysVariable: c.old}[name] }
		if _, err := New(Options{URL: c.url, Getenv: getenv}, nil); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func FuzzWhatDecodesSurvivesARoundTrip(f *testing.F) {
	f.Add(encodeEntry(sampleEntry(), sampleStamp))
	f.Add(encodeRecord(sampleRecord))
	f.Fuzz(func(t *testing.T, payload []byte) {
		if entry, began, err := decodeEntry(payload); err == nil {
			if again, _, err := decodeEntry(encodeEntry(entry, began)); err != nil || !reflect.DeepEqual(again, entry) {
				t.Errorf("%+v came back as %+v (%v)", entry, again, err)
			}
		}
		if purge, err := decodeRecord(payload); err == nil {
			if again, err := decodeRecord(encodeRecord(purge)); err != nil || !reflect.DeepEqual(again, purge) {
				t.Errorf("%+v came back as %+v (%v)", purge, again, err)
			}
		}
	})
}
