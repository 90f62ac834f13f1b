package cloudfront

import (
	"net"
	"slices"
	"strings"

	"stagecache/internal/model"
)

// IsLoopback reports whether a host, which has no port, is this machine.
func IsLoopback(host string) bool {
	return strings.EqualFold(host, "localhost") || net.ParseIP(host).IsLoopback()
}

// FrontsAPI reports whether a distribution sends any request to the definition's own API.
func FrontsAPI(distribution *model.Distribution) bool {
	return slices.ContainsFunc(distribution.Behaviors, func(route model.Route) bool { return route.FrontsAPI() })
}

// LambdaFunctions returns the Lambda@Edge functions that a distribution, which may be nil, calls.
func LambdaFunctions(distribution *model.Distribution) []string {
	if distribution == nil {
		return nil
	}
	var functions []string
	for i := range distribution.Behaviors {
		t := distribution.Behaviors[i].Triggers
		for _, trigger := range []*model.EdgeFunction{t.ViewerRequest, t.OriginRequest, t.OriginResponse, t.ViewerResponse} {
			if trigger != nil && trigger.Function != "" {
				functions = append(functions, trigger.Function)
			}
		}
	}
	return functions
}
