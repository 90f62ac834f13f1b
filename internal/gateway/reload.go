package gateway

import (
	"context"
	"errors"

	"stagecache/internal/cache"
	"stagecache/internal/model"
)

// Reload switches to another API. Requests under way finish on the old one, and entries
// stay for the routes that are unchanged. finish flushes the cache if api says so, and
// otherwise drops other nodes' entries of the routes that have gone. It waits for those
// nodes, so it must be called with no lock that adopting their settings needs.
func (g *Gateway) Reload(ctx context.Context, api *model.API) (finish func() error, err error) {
	retired, err := g.switchTo(ctx, api)
	if err != nil {
		return nil, err
	}
	return func() (err error) {
		if api.Cache.FlushOnDeploy {
			_, err = g.Purge(ctx, Purge{All: true})
		} else if len(retired) > 0 {
			// Left in the store, they would answer again if the routes came back.
			_, err = g.cache.Announce(ctx, cache.Selector{Namespaces: retired}, "", false)
		}
		if errors.Is(err, cache.ErrOnlyLocal) {
			g.options.Logger.Warn("other nodes still have the entries that this reload dropped", "error", err)
			return nil
		}
		return err
	}, nil
}

func (g *Gateway) switchTo(ctx context.Context, api *model.API) (retired cache.Set, err error) {
	g.reloading.Lock()
	defer g.reloading.Unlock()
	next, err := g.compile(api)
	if err != nil {
		return nil, err
	}
	previous := g.table.Load()
	// A route that comes back must not find entries that missed purges while it
	// was away.
	if added := next.namespacesNotIn(previous); len(added) > 0 {
		if _, err := g.cache.Purge(ctx, cache.Selector{Namespaces: added}); err != nil {
			return nil, err
		}
	}
	g.audit.follow(next)
	g.publish(next)
	g.runner.Retain(api.Functions)
	g.store.Resize(api.Cache.Size)
	if retired = previous.namespacesNotIn(next); len(retired) > 0 {
		_, err = g.cache.Purge(ctx, cache.Selector{Namespaces: retired})
	}
	return retired, err
}
