package listing

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

// findVersion is content, and what the model knows of its version.
type findVersion struct {
	N      *int     `json:"n"`
	Tags   []string `json:"tags"`
	author string
}

// findDoc is the model of a document. Its times are steps of the clock.
type findDoc struct {
	ref                               galley.Ref
	draft, live, fork                 *findVersion
	state                             galley.State
	archived, private, child          bool
	created, edited, first, published int
}

// findTags has so many that a filter on most of them matches over 700 index rows, and so
// gets the plan for many matches. The other filters get the plan for few.
func findTags(r *rand.Rand) []string {
	return Map(r.Perm(60)[:r.IntN(8)*8], func(i int) string { return fmt.Sprintf("t%02d", i) })
}

func findFill(e Env, r *rand.Rand) (docs []*findDoc) {
	e.Create(In("de", Key("parent")), "in another locale")
	Must(e.Branches().Create(e.Ctx, "b", nil))
	step := 0
	tick := func() int { e.Clock.Add(time.Second); step++; return step }
	version := func(d *findDoc) (Env, *findVersion) {
		v := &findVersion{Tags: findTags(r), author: "editor-1"}
		if n := r.IntN(12) - 4; n < 6 {
			v.N = &n
		}
		if !d.private && r.IntN(2) == 0 {
			v.author = "editor-2"
		}
		return e.As(v.author), v
	}
	for i := range 60 {
		d := &findDoc{ref: Key(fmt.Sprint(i)), private: r.IntN(5) == 0, child: r.IntN(2) == 0, state: galley.StateDraft, created: tick()}
		var o galley.CreateOptions
		if d.private {
			o.Audience.Visibility = galley.VisibilityPrivate
		}
		if d.child {
			o.Parent = Key("parent")
		}
		by, v := version(d)
		Must(by.Drafts().Create(by.Ctx, d.ref, v, &o))
		d.draft, d.edited, docs = v, d.created, append(docs, d)
	}
	for i := range 140 {
		d, action := docs[r.IntN(len(docs))], r.IntN(12)
		if i < 50 {
			d, action = docs[i*7%len(docs)], 0
		}
		by, v := version(d)
		switch now := tick(); {
		case d.archived:
		case action < 3 && d.state != galley.StatePublished:
			e.Publish(d.ref)
			d.live, d.state, d.first, d.published = d.draft, galley.StatePublished, cmp.Or(d.first, now), now
		case action < 7:
			v.Tags = append(v.Tags, fmt.Sprint("a", now)) // so that it is a change
			Must(by.Drafts().Save(by.Ctx, d.ref, e.Draft(d.ref).Token, v, nil))
			if d.draft, d.edited = v, now; d.live != nil {
				d.state = galley.StateChanged
			}
		case action < 10:
			v.Tags, d.fork = append(v.Tags, fmt.Sprint("a", now)), v
			Must(by.Drafts().Save(by.Ctx, OnBranch("b", d.ref), e.Draft(OnBranch("b", d.ref)).Token, v, nil))
		case d.live != nil:
			if action == 10 {
				OK(e.Snapshots().Unpublish(e.Ctx, d.ref, nil))
			} else {
				d.archived = Must(e.Archive(e.Ctx, d.ref, nil)).Documents == 1
			}
			d.live, d.state = nil, galley.StateUnpublished
		}
	}
	return docs
}

// findFilter returns a filter, and the same as a function.
func findFilter(r *rand.Rand) (galley.Filter, func(*findVersion) bool) {
	a, b, tags := r.IntN(10)-4, r.IntN(10)-4, findTags(r)
	switch r.IntN(6) {
	case 0:
		return galley.OneOf("n", a, b), func(v *findVersion) bool { return v.N != nil && (*v.N == a || *v.N == b) }
	case 1:
		return galley.Between("n", a, b+3), func(v *findVersion) bool { return v.N != nil && *v.N >= a && *v.N <= b+3 }
	case 2:
		return galley.HasTag("tags", "t07"), func(v *findVersion) bool { return slices.Contains(v.Tags, "t07") }
	case 3:
		return galley.AtLeast("tags", "t05"), func(v *findVersion) bool { return slices.Max(append([]string{""}, v.Tags...)) >= "t05" }
	}
	return galley.OneOf("tags", tags...), func(v *findVersion) bool {
		return slices.ContainsFunc(v.Tags, func(tag string) bool { return slices.Contains(tags, tag) })
	}
}

func (d *findDoc) seenBy(q galley.Query) *findVersion {
	switch {
	case q.Branch != "":
		return cmp.Or(d.fork, d.live, d.draft)
	case q.Drafts:
		return d.draft
	}
	return d.live
}

func (d *findDoc) rank(q galley.Query) int {
	switch n := d.seenBy(q).N; {
	case q.Sort == galley.SortBy("n") && n == nil:
		return -99
	case q.Sort == galley.SortBy("n"):
		return *n
	case q.Sort == galley.SortFirstPublished:
		return d.first
	case q.Sort == galley.SortUpdated && q.Drafts:
		return d.edited
	case q.Sort == galley.SortUpdated || q.Sort == galley.SortLastPublished:
		return d.published
	}
	return d.created
}

func findQuery(r *rand.Rand) galley.Query {
	q := galley.Query{Limit: 5 + r.IntN(20), Descending: r.IntN(2) == 0, Author: []string{"", "", "editor-2"}[r.IntN(3)]}
	sorts := []galley.Sort{galley.SortCreated, galley.SortBy("n"), galley.SortUpdated, galley.SortFirstPublished, galley.SortLastPublished}
	switch r.IntN(4) {
	case 0:
		q.Branch, sorts = "b", sorts[:2]
	case 1:
		q.Drafts = true
	case 2:
		q.Drafts, q.Archived = true, r.IntN(5) == 0
		q.State = []galley.State{galley.StateDraft, galley.StatePublished, galley.StateChanged, galley.StateUnpublished}[r.IntN(4)]
	}
	if r.IntN(4) == 0 {
		q.Parent, sorts = Key("parent"), append(sorts, galley.SortPosition)
	}
	q.Sort = sorts[r.IntN(len(sorts))]
	return q
}

func TestRandomQueriesMatchAModel(t *testing.T) {
	Each(t, galley.Collection{Indexed: []galley.Field{{Path: "n", Type: galley.FieldNumber}, {Path: "tags", Type: galley.FieldTags}}}, func(e Env) {
		r := Seeded()
		docs := findFill(e, r)
		True(e.QueryInt("SELECT count(*) FROM galley_values WHERE live AND field = 'tags' AND value >= '1t05'") > 700)
		for range 150 {
			q, actor := findQuery(r), []string{"editor-1", ""}[r.IntN(2)]
			want := slices.DeleteFunc(slices.Clone(docs), func(d *findDoc) bool {
				v := d.seenBy(q)
				return v == nil || d.archived != q.Archived || (d.private && actor == "") || (q.Parent.Key != "" && !d.child) ||
					cmp.Or(q.State, d.state) != d.state || cmp.Or(q.Author, v.author) != v.author
			})
			for range r.IntN(3) {
				filter, passes := findFilter(r)
				q.Where, want = append(q.Where, filter), slices.DeleteFunc(want, func(d *findDoc) bool { return !passes(d.seenBy(q)) })
			}
			got := Map(e.As(actor).Items(q), func(item galley.Item) *findDoc {
				d, v := docs[slices.IndexFunc(docs, func(d *findDoc) bool { return d.ref.Key == item.Ref.Key })], findVersion{}
				OK(item.Decode(&v))
				True(slices.Equal(v.Tags, d.seenBy(q).Tags), q, item.Ref)
				return d
			})
			if q.Descending {
				slices.Reverse(got)
			}
			True(slices.IsSortedFunc(got, func(a, b *findDoc) int { return a.rank(q) - b.rank(q) }), q)
			slices.SortFunc(got, func(a, b *findDoc) int { return a.created - b.created })
			True(slices.Equal(got, want), q, actor, len(got), len(want))
		}
	})
}
