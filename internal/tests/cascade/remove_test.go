package cascade

import (
	"cmp"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

func TestDeletedTextIsInNoTable(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		const secret = "THE SECRET"
		filler, fr := strings.Repeat(Letters(Seeded(), 400), 3), In("fr", Hello)
		confide := func(ref galley.Ref) int {
			before := e.Draft(ref).Version
			n := e.SaveWith(ref, filler+secret, galley.SaveOptions{
				Message: secret, Attachments: []galley.Upload{{Metadata: map[string]string{"prompt": secret}, Data: []byte(secret)}},
			}).Version
			e.Annotate(ref, n, secret)
			e.Publish(ref)
			e.Restore(ref, before)
			Equal(e.TablesHolding(secret), []string{"annotations", "attachments", "blobs", "files", "versions"})
			return n
		}
		e.Create(Hello, filler)
		e.Create(fr, filler)
		e.DropVersion(Hello, confide(Hello), galley.DeleteOptions{})
		Equal(e.TablesHolding(secret), nil)
		Equal(Title(e.Version(Hello, 1).Content), filler)

		confide(fr)
		Must(e.DeleteLocale(e.Ctx, fr, nil))
		Equal(e.TablesHolding(secret), nil)

		confide(Hello)
		OK(e.Documents().AddAlias(e.Ctx, Hello, secret))
		OK(Deleting(Hello)(e))
		Equal(e.TablesHolding(secret), nil)
		Equal(e.TablesHolding("hello"), []string{"events"})
	})
}

// lineModel is what a line should hold.
type lineModel struct {
	texts     map[int]string
	files     map[int][]string
	parents   map[int]int
	published []int // in order of publication
	draft     int
	live      int
}

func (m *lineModel) saved(d galley.Draft, text string, files []string) {
	if _, replaced := m.texts[d.Version]; !replaced {
		m.parents[d.Version] = m.draft
	}
	m.texts[d.Version], m.files[d.Version], m.draft = text, slices.Clone(files), d.Version
}

func (m *lineModel) publish(version int) { m.live, m.published = version, append(m.published, version) }

func (m *lineModel) remove(version int) {
	delete(m.texts, version)
	m.published = slices.DeleteFunc(m.published, func(n int) bool { return n == version })
	if m.live == version {
		m.live = m.lastPublished()
	}
	if m.draft != version {
		return
	}
	for m.draft != 0 && m.texts[m.draft] == "" {
		m.draft = m.parents[m.draft]
	}
	m.draft = cmp.Or(m.draft, m.lastPublished(), slices.Max(append(m.numbers(), 0)))
}

func (m *lineModel) lastPublished() int {
	if len(m.published) == 0 {
		return 0
	}
	return m.published[len(m.published)-1]
}

func (m *lineModel) numbers() []int { return slices.Sorted(maps.Keys(m.texts)) }

func (m *lineModel) compare(e Env, ref galley.Ref) {
	if m.draft == 0 {
		Is(Err(e.Drafts().Get(e.Ctx, ref)), galley.ErrNotFound)
		return
	}
	Equal(slices.Sorted(slices.Values(e.Numbers(ref))), m.numbers())
	for n, text := range m.texts {
		Equal(Title(e.Version(ref, n).Content), text)
		Equal(e.AttachedBytes(ref, n), m.files[n])
	}
	Equal(e.Draft(ref).Version, m.draft)
	if m.live == 0 {
		Is(Err(e.Snapshots().Live(e.Ctx, ref)), galley.ErrNotFound)
	} else {
		Equal(e.Live(ref), m.texts[m.live])
	}
}

// step does something at random to the line and its model.
func (m *lineModel) step(e Env, ref galley.Ref, r *rand.Rand) {
	if m.draft == 0 {
		text := Letters(r, 600)
		m.saved(e.Create(ref, text), text, nil)
		return
	}
	was, file := m.texts[m.draft], fmt.Sprint("file ", r.IntN(4))
	some, at := m.numbers()[r.IntN(len(m.texts))], r.IntN(len(was)-8)
	text := was[:at] + Letters(r, 8) + was[at+8:]
	switch n := r.IntN(100); {
	case n < 22:
		m.saved(e.Save(ref, text), text, m.files[m.draft])
	case n < 38:
		m.saved(e.Autosave(ref, text), text, m.files[m.draft])
	case n < 46: // the same text, which shares its blob
		opts := &galley.SaveOptions{Attachments: PNGs(file)}
		m.saved(Must(e.Drafts().Autosave(e.Ctx, ref, e.Draft(ref).Token, Post{Title: was}, opts)), was, []string{file})
	case n < 53:
		m.publish(e.Publish(ref).Version)
	case n < 59:
		m.publish(e.Rollback(ref, some).Version)
	case n < 63 && len(m.published) > 0:
		Must(e.Drafts().Discard(e.Ctx, ref, galley.Force, nil))
		m.draft = m.lastPublished()
	case n < 69:
		m.saved(e.Restore(ref, some), m.texts[some], m.files[some])
	case n < 74:
		if e.AttachPNG(ref, some, file); !slices.Contains(m.files[some], file) {
			m.files[some] = append(m.files[some], file)
		}
	case n < 96:
		some = []int{some, some, m.draft, cmp.Or(m.live, some)}[r.IntN(4)]
		report := Must(e.Versions().Delete(e.Ctx, ref, some, nil))
		m.remove(some)
		Equal([]int{report.Latest, report.Draft, report.Live}, []int{slices.Max(append(m.numbers(), 0)), m.draft, m.live})
	case n < 97:
		Equal(Must(e.DeleteLocale(e.Ctx, ref, nil)).Versions, len(m.texts))
		clear(m.texts)
		m.published, m.draft, m.live = nil, 0, 0
	default:
		Must(e.Archive(e.Ctx, Hello, nil))
		OK(e.Unarchive(e.Ctx, Hello))
	}
}

func TestRandomDeletesTakeNothingElse(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		r, refs := Seeded(), []galley.Ref{In("en", Hello), In("fr", Hello)}
		models := Map(refs, func(galley.Ref) *lineModel {
			return &lineModel{texts: map[int]string{}, files: map[int][]string{}, parents: map[int]int{}}
		})
		for step := 1; step <= 240; step++ {
			i := r.IntN(4) / 3
			if models[i].step(e, refs[i], r); step%40 == 0 {
				models[0].compare(e, refs[0])
				models[1].compare(e, refs[1])
				e.Sound()
			}
		}
	})
}
