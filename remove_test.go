package galley_test

import (
	"cmp"
	"database/sql"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/galley/galley"
	"github.com/galley/galley/internal/history/codec"
	. "github.com/galley/galley/internal/tests/expect"
)

// scanRows calls visit with each row of a query.
func (e env) scanRows(db *sql.DB, query string, visit func(row []any)) {
	rows := Must(db.QueryContext(e.ctx, query))
	defer rows.Close()
	row := make([]any, len(Must(rows.Columns())))
	for rows.Next() {
		into := make([]any, len(row))
		for i := range row {
			into[i] = &row[i]
		}
		OK(rows.Scan(into...))
		visit(row)
	}
	OK(rows.Err())
}

// tablesHolding returns the tables that have a text in any column, or in a blob once
// that is decoded. A delta whose base is missing fails the test.
func (e env) tablesHolding(text string) []string {
	found := map[string]bool{}
	e.withSQL(func(db *sql.DB) {
		catalog := "SELECT name FROM sqlite_master WHERE type = 'table'"
		if !strings.HasSuffix(string(e.db), ".db") {
			catalog = "SELECT tablename FROM pg_tables WHERE schemaname = current_schema()"
		}
		var tables []string
		e.scanRows(db, catalog, func(row []any) { tables = append(tables, fmt.Sprintf("%s", row[0])) })
		see := func(table string, value any) {
			if strings.Contains(fmt.Sprintf("%s", value), text) {
				found[strings.TrimPrefix(table, "galley_")] = true
			}
		}
		for _, table := range tables {
			e.scanRows(db, "SELECT * FROM "+table, func(row []any) { see(table, row) })
		}
		decoded := map[[2]any][]byte{}
		e.scanRows(db, "SELECT line, number, base, codec, data FROM galley_blobs ORDER BY number DESC", func(row []any) {
			data := Must(codec.Decode(int(row[3].(int64)), row[4].([]byte), decoded[[2]any{row[0], row[2]}]))
			decoded[[2]any{row[0], row[1]}] = data
			see("blobs", data)
		})
	})
	return slices.Sorted(maps.Keys(found))
}

func TestDeletedTextIsInNoTable(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		const secret = "THE SECRET"
		filler, fr := strings.Repeat(letters(seeded(), 400), 3), in("fr", hello)
		confide := func(ref galley.Ref) int {
			before := e.draft(ref).Version
			n := e.saveAnchored(ref, filler+secret, galley.SaveOptions{
				Message: secret, Attachments: []galley.Upload{{Metadata: map[string]string{"prompt": secret}, Data: []byte(secret)}},
			}).Version
			e.annotateVersion(ref, n, secret)
			e.publish(ref)
			e.restoreVersion(ref, before)
			Equal(e.tablesHolding(secret), []string{"annotations", "attachments", "blobs", "files", "versions"})
			return n
		}
		e.create(hello, filler)
		e.create(fr, filler)
		e.dropVersion(hello, confide(hello), galley.DeleteOptions{})
		Equal(e.tablesHolding(secret), nil)
		Equal(title(e.version(hello, 1).Content), filler)

		confide(fr)
		Must(e.DeleteLocale(e.ctx, fr, nil))
		Equal(e.tablesHolding(secret), nil)

		confide(hello)
		OK(e.Documents().AddAlias(e.ctx, hello, secret))
		OK(deleting(hello)(e))
		Equal(e.tablesHolding(secret), nil)
		Equal(e.tablesHolding("hello"), []string{"events"})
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

func (m *lineModel) compare(e env, ref galley.Ref) {
	if m.draft == 0 {
		Is(Err(e.Drafts().Get(e.ctx, ref)), galley.ErrNotFound)
		return
	}
	Equal(slices.Sorted(slices.Values(e.numbers(ref))), m.numbers())
	for n, text := range m.texts {
		Equal(title(e.version(ref, n).Content), text)
		Equal(e.attachedBytes(ref, n), m.files[n])
	}
	Equal(e.draft(ref).Version, m.draft)
	if m.live == 0 {
		Is(Err(e.Snapshots().Live(e.ctx, ref)), galley.ErrNotFound)
	} else {
		Equal(e.live(ref), m.texts[m.live])
	}
}

// step does something at random to the line and its model.
func (m *lineModel) step(e env, ref galley.Ref, r *rand.Rand) {
	if m.draft == 0 {
		text := letters(r, 600)
		m.saved(e.create(ref, text), text, nil)
		return
	}
	was, file := m.texts[m.draft], fmt.Sprint("file ", r.IntN(4))
	some, at := m.numbers()[r.IntN(len(m.texts))], r.IntN(len(was)-8)
	text := was[:at] + letters(r, 8) + was[at+8:]
	switch n := r.IntN(100); {
	case n < 22:
		m.saved(e.save(ref, text), text, m.files[m.draft])
	case n < 38:
		m.saved(e.autosave(ref, text), text, m.files[m.draft])
	case n < 46: // the same text, which shares its blob
		opts := &galley.SaveOptions{Attachments: pngUploads(file)}
		m.saved(Must(e.Drafts().Autosave(e.ctx, ref, e.draft(ref).Token, post{Title: was}, opts)), was, []string{file})
	case n < 53:
		m.publish(e.publish(ref).Version)
	case n < 59:
		m.publish(e.rollback(ref, some).Version)
	case n < 63 && len(m.published) > 0:
		Must(e.Drafts().Discard(e.ctx, ref, galley.Force, nil))
		m.draft = m.lastPublished()
	case n < 69:
		m.saved(e.restoreVersion(ref, some), m.texts[some], m.files[some])
	case n < 74:
		if e.attachPNG(ref, some, file); !slices.Contains(m.files[some], file) {
			m.files[some] = append(m.files[some], file)
		}
	case n < 96:
		some = []int{some, some, m.draft, cmp.Or(m.live, some)}[r.IntN(4)]
		report := Must(e.Versions().Delete(e.ctx, ref, some, nil))
		m.remove(some)
		Equal([]int{report.Latest, report.Draft, report.Live}, []int{slices.Max(append(m.numbers(), 0)), m.draft, m.live})
	case n < 97:
		Equal(Must(e.DeleteLocale(e.ctx, ref, nil)).Versions, len(m.texts))
		clear(m.texts)
		m.published, m.draft, m.live = nil, 0, 0
	default:
		Must(e.Archive(e.ctx, hello, nil))
		OK(e.Unarchive(e.ctx, hello))
	}
}

func TestRandomDeletesTakeNothingElse(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		r, refs := seeded(), []galley.Ref{in("en", hello), in("fr", hello)}
		models := Map(refs, func(galley.Ref) *lineModel {
			return &lineModel{texts: map[int]string{}, files: map[int][]string{}, parents: map[int]int{}}
		})
		for step := 1; step <= 240; step++ {
			i := r.IntN(4) / 3
			if models[i].step(e, refs[i], r); step%40 == 0 {
				models[0].compare(e, refs[0])
				models[1].compare(e, refs[1])
				e.sound()
			}
		}
	})
}
