package access

import (
	"context"
	"errors"
	"net/http"
	"path/filepath"
	"strings"
	"time"

	"stagecache/internal/access/license"
	"stagecache/internal/apierror"
	"stagecache/internal/inbound"
	"stagecache/internal/model"
)

// With two keys, we could judge one and the origin read the other.
var errRepeatedLicense = apierror.ErrNoLicense.Because(errors.New("the licence key is given more than once"))

// licenseCheck finds a request's licence key, and has its gate judge it.
type licenseCheck struct {
	from model.Ref
	gate *license.Gate
}

// These name the state that routes share, and that outlives a reload.
type (
	keysFileName string
	verifierName struct {
		url                  string
		from                 model.Ref
		validTTL, invalidTTL time.Duration
	}
	ledgerName struct{ keysFile, url string }
)

func (c *compiler) license(settings *model.License) (*licenseCheck, error) {
	source, err := c.licenseSource(settings)
	if err != nil {
		return nil, err
	}
	ledger := keep(c, ledgerName{settings.KeysFile, settings.VerifyURL}, func() *license.Ledger {
		return license.NewLedger(c.keeper.sharer, c.sharedName(settings))
	})
	check := &licenseCheck{from: settings.From, gate: license.NewGate(settings, source, ledger)}
	if isHeader(check.from) {
		check.from.Name = http.CanonicalHeaderKey(check.from.Name)
	}
	return check, nil
}

// sharedName is the name by which all nodes know a source of keys. It leaves out a
// file's directory, which may differ among them, unless two files need telling apart.
func (c *compiler) sharedName(settings *model.License) string {
	path := settings.KeysFile
	if path == "" {
		return settings.VerifyURL
	}
	for i := range c.api.Routes {
		other := c.api.Routes[i].Access.License
		if other != nil && other.KeysFile != path && filepath.Base(other.KeysFile) == filepath.Base(path) {
			return path
		}
	}
	return filepath.Base(path)
}

func (c *compiler) licenseSource(settings *model.License) (license.Source, error) {
	if settings.KeysFile == "" {
		name := verifierName{settings.VerifyURL, settings.From, settings.ValidTTL, settings.InvalidTTL}
		return keep(c, name, func() *license.Verifier { return license.NewVerifier(settings, c.keeper.now) }), nil
	}
	var err error
	name := keysFileName(settings.KeysFile)
	file := keep(c, name, func() (file *license.File) {
		file, err = license.OpenFile(settings.KeysFile, c.keeper.now, c.keeper.logger)
		return file
	})
	if err != nil {
		delete(c.state, name)
		return nil, err
	}
	return file, nil
}

func (l *licenseCheck) identify(ctx context.Context, r *inbound.Request, mayWait bool) error {
	key, repeated := l.value(r)
	key, isBearer := l.withoutScheme(key)
	switch {
	case repeated:
		return errRepeatedLicense
	case key == "":
		return apierror.ErrNoLicense
	}
	if err := l.gate.Admit(ctx, key, mayWait); err != nil {
		return err
	}
	r.Caller.License, r.Caller.LicenseIsBearer = key, isBearer
	return nil
}

func (l *licenseCheck) value(r *inbound.Request) (value string, repeated bool) {
	if isHeader(l.from) {
		return soleHeader(r, l.from.Name)
	}
	return soleQuery(r.RawQuery, l.from.Name)
}

func (l *licenseCheck) withoutScheme(value string) (key string, isBearer bool) {
	if isHeader(l.from) && l.from.Name == "Authorization" {
		if scheme, token, _ := strings.Cut(value, " "); strings.EqualFold(scheme, "Bearer") {
			return strings.TrimLeft(token, " "), true
		}
	}
	return value, false
}

// soleQuery reads a query as inbound.Query does, but decodes only the pairs that
// need it and may have the name, since decoding allocates.
func soleQuery(raw, name string) (value string, repeated bool) {
	found := false
	for raw != "" {
		var part string
		for part, raw, _ = strings.Cut(raw, "&"); part != ""; {
			var pair string
			pair, part, _ = strings.Cut(part, ";")
			candidate, given, _ := strings.Cut(pair, "=")
			if isEscaped(candidate) || candidate == name && isEscaped(given) {
				candidate, given = decodePair(pair)
			}
			if candidate == name {
				value = given
			}
			if candidate == name || mayBeReadAs(candidate, name) {
				found, repeated = true, found
			}
		}
	}
	return value, repeated
}

var underscored = strings.NewReplacer(".", "_", " ", "_", "[", "_")

// mayBeReadAs reports whether some server takes a parameter for another, as
// ASP.NET does KEY for key, and PHP key[] for key and a.b for a_b.
func mayBeReadAs(candidate, name string) bool {
	candidate, n := strings.TrimLeft(candidate, " "), len(name)
	if len(candidate) < n || len(candidate) > n && candidate[n] != '[' && candidate[n] != 0 {
		return false
	}
	return strings.EqualFold(underscored.Replace(candidate[:n]), underscored.Replace(name))
}

func isEscaped(text string) bool { return strings.Contains(text, "%") || strings.Contains(text, "+") }

func decodePair(pair string) (name, value string) {
	for name, value = range inbound.Query(pair) {
		break
	}
	return name, value
}
