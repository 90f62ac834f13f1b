package gateway

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"maps"
	"slices"
	"strings"

	"stagecache/internal/access/limit"
	"stagecache/internal/access/limit/redislimit"
	"stagecache/internal/cache"
	"stagecache/internal/cache/redis"
	"stagecache/internal/model"
)

// member is the gateway as its shared tier sees it.
type member struct {
	gateway *Gateway
	adopt   func(context.Context, []byte) error
}

func (m *member) PurgeLocally(ctx context.Context, selector cache.Selector) {
	// A store in memory cannot fail.
	_, _ = m.gateway.cache.Purge(ctx, selector)
	// A purge of everything also stands for any that were lost.
	if selector.All || selector.Namespaces[verdictsNamespace] {
		m.gateway.keeper.FlushAuthorizers()
	}
}

// verdictsNamespace is no route's. Its purge stands for one of what authorizers have said.
const verdictsNamespace = "authorizers"

// FlushAuthorizers forgets what authorizers have said on every node, or fails with cache.ErrOnlyLocal.
func (g *Gateway) FlushAuthorizers(ctx context.Context) error {
	g.keeper.FlushAuthorizers()
	_, err := g.cache.Announce(ctx, cache.Selector{Namespaces: cache.SetOf(verdictsNamespace)}, "", false)
	return err
}

func (m *member) AdoptSettings(ctx context.Context, settings []byte) {
	if err := m.adopt(ctx, settings); err != nil {
		m.gateway.options.Logger.Error("cannot adopt the stage's shared settings", "error", err)
	}
}

// prepareTier puts the shared store, if the API has one, behind the cache.
func (g *Gateway) prepareTier(api *model.API) (err error) {
	if api.Cache.Store == "" {
		return nil
	}
	g.member.gateway = g
	g.tier, err = redis.New(redis.Options{
		URL:       api.Cache.Store,
		Namespace: cmp.Or(api.Cache.Namespace, strings.TrimPrefix(api.Name+"-"+api.Stage, "-")),
		Node:      g.options.Node,
		CutOffAge: api.Cache.CutOffAge,
		Getenv:    g.options.Getenv,
		Logger:    g.options.Logger,
		Now:       g.options.Now,
	}, &g.member)
	if err == nil {
		g.cache.Join(g.tier)
	}
	return err
}

// sharedLimits returns nil without a shared store.
func (g *Gateway) sharedLimits() limit.Tallier {
	if g.tier == nil {
		return nil
	}
	return redislimit.New(g.tier.Prefix()+"limit:", g.tier.Client)
}

// JoinCluster connects to the shared store, if there is one. adopt is given the
// settings that any node shares.
func (g *Gateway) JoinCluster(adopt func(context.Context, []byte) error) {
	if g.tier != nil {
		g.member.adopt = adopt
		g.tier.Start()
	}
}

// ShareSettings gives settings to every node, and returns the names of those that
// did not confirm, or cache.ErrOnlyLocal.
func (g *Gateway) ShareSettings(ctx context.Context, settings []byte) ([]string, error) {
	if g.tier == nil {
		return nil, nil
	}
	return g.tier.ShareSettings(ctx, settings)
}

// Degraded reports whether the gateway is doing without its shared store.
func (g *Gateway) Degraded() bool { return g.tier != nil && !g.tier.Healthy() }

func (g *Gateway) checkEncryption(t *table) error {
	for _, r := range t.cached {
		if r.Cache.Encrypted && g.tier != nil && !g.tier.Encrypts() {
			return fmt.Errorf("%s is encrypted, and the shared store has no key; set %s to the output of: openssl rand -base64 32",
				r.name, redis.KeyVariable)
		}
	}
	return nil
}

// publish makes a table the one that new requests use.
func (g *Gateway) publish(t *table) {
	if g.tier != nil {
		digest := sha256.Sum256([]byte(strings.Join(slices.Sorted(maps.Keys(t.namespacesNotIn(&table{}))), " ")))
		t.digest = hex.EncodeToString(digest[:8])
		// While either table may be in force, no purge counts as made for this node's routes.
		g.tier.SetDefinition("")
		defer g.tier.SetDefinition(t.digest)
	}
	g.table.Store(t)
}

// purgeEverywhere purges while a client waits, and reports whether the other nodes were told.
// The selector was worked out by the given routes, which a reload may have replaced since.
func (g *Gateway) purgeEverywhere(ctx context.Context, selector cache.Selector, routes *table) (told bool, err error) {
	if _, err := g.cache.Purge(ctx, selector); err != nil {
		return false, err
	}
	_, err = g.cache.Announce(ctx, selector, routes.digest, true)
	return err == nil, nil
}

// purgeForClient purges on behalf of a request. If the other nodes cannot be told
// yet, the response says so.
func (x *exchange) purgeForClient(ctx context.Context, selector cache.Selector, routes *table) error {
	told, err := x.gateway.purgeEverywhere(ctx, selector, routes)
	if !told {
		x.status.warning = `199 stagecache "the invalidation was only local"`
	}
	return err
}
