// Package router matches paths as API Gateway does: a literal segment beats a
// variable, a variable beats a greedy one, and a dead end backs up.
package router

import (
	"net/url"
	"strings"
	"unique"

	"stagecache/internal/model"
)

// Router maps methods and paths to values. Its zero value is empty and ready.
// It may be read from many goroutines once nothing more is added.
type Router[T any] struct {
	root node[T]
}

type node[T any] struct {
	literals map[string]*node[T]
	variable *node[T]
	greedy   *node[T]
	// methods is searched, which for so few reads less memory than a map would. It
	// starts out in room, which is read together with the node.
	methods []routed[T]
	room    [2]routed[T]
}

type routed[T any] struct {
	method string
	value  *T
}

// Add routes a method, or model.MethodAny, on a path of the model's form. If the
// two are already routed, the earlier value stays.
func (r *Router[T]) Add(method, path string, value *T) {
	n := &r.root
	for segment := range strings.FieldsFuncSeq(path, func(r rune) bool { return r == '/' }) {
		n = n.child(segment)
	}
	if n.methods == nil {
		n.methods = n.room[:0]
	}
	if n.exactly(method) == nil {
		n.methods = append(n.methods, routed[T]{unique.Make(method).Value(), value})
	}
}

func (n *node[T]) child(segment string) *node[T] {
	if strings.HasPrefix(segment, "{") {
		slot := &n.variable
		if strings.HasSuffix(segment, "+}") {
			slot = &n.greedy
		}
		if *slot == nil {
			*slot = &node[T]{}
		}
		return *slot
	}
	segment = unique.Make(decode(segment)).Value()
	if n.literals[segment] == nil {
		if n.literals == nil {
			n.literals = map[string]*node[T]{}
		}
		n.literals[segment] = &node[T]{}
	}
	return n.literals[segment]
}

// Match finds the value for a request, or nil. It appends the values of the
// path's variables, still encoded, to values.
func (r *Router[T]) Match(method, path string, values []string) (*T, []string) {
	return r.root.match(method, strings.Trim(path, "/"), values)
}

func (n *node[T]) match(method, rest string, values []string) (*T, []string) {
	if rest == "" {
		return n.serving(method), values
	}
	segment, after, _ := strings.Cut(rest, "/")
	if literal := n.literals[decode(segment)]; literal != nil {
		if found, all := literal.match(method, after, values); found != nil {
			return found, all
		}
	}
	if n.variable != nil && segment != "" {
		if found, all := n.variable.match(method, after, append(values, segment)); found != nil {
			return found, all
		}
	}
	if n.greedy != nil {
		return n.greedy.serving(method), append(values, rest)
	}
	return nil, values
}

// All returns the value of every method and path that fits, not just the best.
func (r *Router[T]) All(path string) []*T { return r.root.appendAll(nil, strings.Trim(path, "/")) }

func (n *node[T]) appendAll(found []*T, rest string) []*T {
	if n == nil {
		return found
	}
	if rest == "" {
		for _, each := range n.methods {
			found = append(found, each.value)
		}
		return found
	}
	segment, after, _ := strings.Cut(rest, "/")
	found = n.literals[decode(segment)].appendAll(found, after)
	return n.greedy.appendAll(n.variable.appendAll(found, after), "")
}

func (n *node[T]) serving(method string) *T {
	if value := n.exactly(method); value != nil {
		return value
	}
	return n.exactly(model.MethodAny)
}

func (n *node[T]) exactly(method string) *T {
	for _, each := range n.methods {
		if each.method == method {
			return each.value
		}
	}
	return nil
}

// decode lets /%61dmin reach the route for /admin, as it will at the origin.
func decode(segment string) string {
	if decoded, err := url.PathUnescape(segment); err == nil {
		return decoded
	}
	return segment
}
