package placeholder

import (
	"cmp"
	"maps"
	"slices"
	"strings"
)

// usage is what a message does with its arguments.
type usage struct {
	arguments map[argumentKey]*argument
	order     []argumentKey
	hasChoice bool
	// braces is the message from the first brace that is text, and unpaired from
	// the first in a text where they do not pair up.
	braces, unpaired string
}

type argumentKey struct {
	name     string
	template bool
}

// argument sums up every use of one name, since a translation may repeat or
// rearrange them.
type argument struct {
	label     string
	formats   []string // the types that it is printed with
	choices   []string // the types that it chooses a branch with
	selectors map[string]bool
	offset    int
	// shownByDefault says that it is printed when each choice takes "other".
	shownByDefault bool
}

func survey(message string) (*usage, error) {
	nodes, err := Parse(message)
	if err != nil {
		return nil, err
	}
	u := &usage{arguments: map[argumentKey]*argument{}}
	u.walk(message, nodes, true)
	return u, nil
}

func (u *usage) walk(message string, nodes []Node, byDefault bool) {
	for _, node := range nodes {
		switch node.Kind {
		case Text:
			text := message[node.Start:node.End]
			if i := strings.IndexAny(text, "{}"); i >= 0 {
				u.braces = cmp.Or(u.braces, message[node.Start+i:])
				if strings.Count(text, "{") != strings.Count(text, "}") {
					u.unpaired = cmp.Or(u.unpaired, message[node.Start+i:])
				}
			}
		case Argument, Number, Template:
			a := u.argument(node)
			a.formats = include(a.formats, node.Type)
			a.shownByDefault = a.shownByDefault || byDefault
		case Choice:
			u.hasChoice = true
			a := u.argument(node)
			a.choices = include(a.choices, node.Type)
			a.offset = max(a.offset, node.Offset)
			for _, branch := range node.Branches {
				a.selectors[branch.Selector] = true
				u.walk(message, branch.Nodes, byDefault && branch.Selector == "other")
			}
		}
	}
}

func (u *usage) argument(node Node) *argument {
	key := argumentKey{node.Name, node.Kind == Template}
	a := u.arguments[key]
	if a == nil {
		a = &argument{label: label(node.Name, node.Type), selectors: map[string]bool{}}
		if key.template {
			a.label = "{" + a.label + "}"
		}
		u.arguments[key] = a
		u.order = append(u.order, key)
	}
	return a
}

func include(set []string, item string) []string {
	if i, found := slices.BinarySearch(set, item); !found {
		return slices.Insert(set, i, item)
	}
	return set
}

func (f *faults) compare(want, got *usage) {
	for _, key := range want.order {
		w, g := want.arguments[key], got.arguments[key]
		switch {
		case g != nil:
			f.compareArgument(key.name, w, g)
		case len(w.formats) > 0 || !w.onlyGrammar():
			f.add("lacks %s", w.label)
		}
	}
	for _, key := range got.order {
		if want.arguments[key] == nil {
			f.add("adds %s", got.arguments[key].label)
		}
	}
	// Where braces are only syntax in the source, a loose one is broken syntax.
	// Prose may gain a pair, such as the {#id} of a Markdown heading.
	loose := got.unpaired
	if want.hasChoice {
		loose = got.braces
	}
	if len(want.order) > 0 && want.braces == "" && loose != "" {
		f.add("has a brace that belongs to no placeholder at %.20q", loose)
	}
}

func (f *faults) compareArgument(name string, want, got *argument) {
	sameChoice := slices.Equal(want.choices, got.choices)
	switch {
	case sameChoice:
	case len(got.choices) == 0 && want.onlyGrammar(): // a language with no plurals
	case len(want.choices) == 0 && got.counts(): // a language with more of them
	default:
		f.add("has %s where the source has %s", got.describe(name), want.describe(name))
		return
	}
	wantFormats, gotFormats := want.formats, got.formats
	if want.counts() || got.counts() {
		// #, {n} and {n, number} all print the count.
		isCount := func(format string) bool { return format == "" || format == "number" }
		wantFormats = slices.DeleteFunc(slices.Clone(wantFormats), isCount)
		gotFormats = slices.DeleteFunc(slices.Clone(gotFormats), isCount)
	}
	switch {
	case len(want.formats) > 0 && len(got.formats) == 0:
		f.add("never shows the value of %s", want.label)
	case !slices.Equal(wantFormats, gotFormats):
		f.add("has %s where the source has %s", labels(name, got.formats), cmp.Or(labels(name, want.formats), want.label))
	case want.shownByDefault && !got.shownByDefault:
		f.add(`does not show %s in the "other" branch`, want.label)
	}
	if !sameChoice {
		return
	}
	if want.offset != got.offset {
		f.add("has offset:%d in %s where the source has offset:%d", got.offset, want.label, want.offset)
	}
	for _, selector := range slices.Sorted(maps.Keys(want.selectors)) {
		singular := want.isSingular(selector) && got.selectors["one"]
		if want.isExact(selector) && !got.selectors[selector] && !singular {
			f.add("lacks the branch %.60q of %s", selector, want.describe(name))
		}
	}
}

// counts says that the argument chooses by number, and in no other way.
func (a *argument) counts() bool {
	return len(a.choices) > 0 && !slices.Contains(a.choices, "select")
}

// isExact tells a branch for one value from a category of some language.
func (a *argument) isExact(selector string) bool {
	return strings.HasPrefix(selector, "=") || !a.counts()
}

// isSingular recognizes =1 written in place of "one", as ARB catalogs do.
func (a *argument) isSingular(selector string) bool {
	return selector == "=1" && !a.selectors["one"]
}

// onlyGrammar says that the branches differ only as the source language's plural
// forms do, so that another language can do without them.
func (a *argument) onlyGrammar() bool {
	for selector := range a.selectors {
		if a.isExact(selector) && !a.isSingular(selector) {
			return false
		}
	}
	return a.counts() && a.offset == 0
}

func (a *argument) describe(name string) string {
	if len(a.choices) > 0 {
		return labels(name, a.choices)
	}
	return labels(name, a.formats)
}

func labels(name string, types []string) string {
	all := make([]string, len(types))
	for i, kind := range types {
		all[i] = label(name, kind)
	}
	return strings.Join(all, " with ")
}
