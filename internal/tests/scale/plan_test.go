package scale

import (
	"strings"
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
)

type operation struct {
	name string
	run  func()
}

// hot returns the everyday operations on a document with a history. They can be repeated.
func hot(s site, ref galley.Ref) []operation {
	saves := 0
	return []operation{
		{"save", func() { saves++; s.save(ref, text("save ", saves)) }},
		{"publish", func() { s.publish(ref) }},
		{"live read", func() { Equal(s.live(ref), text("save ", saves)) }},
		{"history", func() { True(len(Must(s.Versions().List(s.ctx, ref, &galley.ListOptions{Limit: 20})).Items) > 5) }},
		{"old version", func() { Must(s.Versions().Get(s.ctx, ref, 2)) }},
		{"restore", func() { Must(s.Drafts().Restore(s.ctx, ref, galley.Force, 2, nil)) }},
	}
}

// furnish gives a page five versions, and a row in each table that hangs on a document.
func furnish(s site, ref, target galley.Ref) {
	Must(s.Drafts().Create(s.ctx, ref, text(1), &galley.CreateOptions{Aliases: []string{"/" + ref.Key}}))
	s.save(ref, text(2))
	s.save(ref, text(3))
	for n := 4; n <= 5; n++ {
		Must(s.Drafts().Save(s.ctx, ref, galley.Force, text(n), &galley.SaveOptions{
			References: []galley.Reference{{To: target}}, Attachments: []galley.Upload{{MediaType: "text/plain", Data: []byte("a file")}},
		}))
	}
	Must(s.Annotations().Add(s.ctx, ref, 4, galley.AnnotationQuestion, "why?", nil))
	OK(s.Versions().MarkViewed(s.ctx, ref, 4))
	Must(s.Snapshots().Publish(galley.WithActor(s.ctx, galley.Actor{ID: "editor-2"}), ref, galley.Force, nil))
}

func TestNoPlanScansATable(t *testing.T) {
	testdb.Each(t, func(t *testing.T, db testdb.DB) {
		defer Recover(t)
		r, backend := record(t, db)
		s := open(t, backend, config())
		s.history(post("long"), 40)
		furnish(s, page("original"), post("long"))
		multiply(t, db, page("original"), 3000)
		// The copies differ as real pages do: half have a title of their own, and few share a target.
		Must(db.Pool(t).ExecContext(s.ctx, `UPDATE galley_values SET value = value || line WHERE line % 2 = 0;
			UPDATE galley_references SET target = (SELECT document FROM galley_lines WHERE id = line - 100) WHERE line > 200`))
		cursor := Must(s.Events().Cursor(s.ctx))
		db.Analyze(t)

		limited := config()
		limited.Collections[1].MaxVersions, limited.Collections[1].MaxAge = 2, time.Hour
		pruning := open(t, backend, limited)
		french, forked := page(3), page(4)
		french.Locale, forked.Branch = "fr", "spring"
		s.create(french, text("bonjour"))
		Must(s.Branches().Create(s.ctx, forked.Branch, nil))
		s.save(forked, text("forked"))
		OK(s.Branches().Abandon(s.ctx, forked.Branch))
		for parent, children := range map[int][]int{5: {6, 7}, 8: {9, 10}} {
			for _, child := range children {
				OK(s.Documents().Move(s.ctx, page(child), page(parent), 0))
			}
		}
		Must(s.Schedules().Publish(s.ctx, page(6), s.save(page(6), text("later")).Token, time.Now().Add(time.Hour), nil))
		list := func(title string, want int) func() {
			return func() {
				Equal(len(Must(s.List(s.ctx, "pages", &galley.Query{Limit: 20, Where: []galley.Filter{galley.Equals("title", title)}})).Items), want)
			}
		}

		// A store's first list reads the collection's lines once, to see that all are indexed.
		list("absent", 0)()

		faults, seen := planner(t, db), map[string]bool{}
		for _, op := range append(append(hot(s, post("long")), hot(s, page(1))...), []operation{
			{"list of few", list("save 1", 1)},
			{"list of many", list("5", 20)},
			{"follow", func() {
				events := 0
				for _, err := range s.Events().Follow(s.ctx, cursor, &galley.FollowOptions{CatchUp: true}) {
					OK(err)
					events++
				}
				True(events > 0)
			}},
			{"delete a version", func() { True(Must(s.Versions().Delete(s.ctx, page(1), 6, nil)).FellBack) }},
			{"delete a locale", func() { Equal(Must(s.DeleteLocale(s.ctx, french, nil)).Versions, 1) }},
			{"delete a family", func() { Equal(Must(s.Delete(s.ctx, page(5), nil)).Documents, 3) }},
			{"archive a family", func() { Equal(Must(s.Archive(s.ctx, page(8), nil)).Documents, 3) }},
			{"prune", func() { Equal(Must(pruning.Versions().Prune(s.ctx, page(2))), 3) }},
			{"delete a branch", func() { Equal(Must(s.Branches().Delete(s.ctx, forked.Branch, nil)).Versions, 1) }},
		}...) {
			statements := r.during(op.run).statements
			True(len(statements) > 0, op.name)
			for _, st := range statements {
				if seen[st.text] {
					continue
				}
				seen[st.text] = true
				if found := faults(st); len(found) > 0 {
					t.Errorf("%s: %s\nin %s", op.name, strings.Join(found, "\n"), st.text)
				}
			}
		}

		// The check itself finds what it looks for.
		True(len(faults(statement{text: "SELECT id FROM galley_versions WHERE number = 1"})) > 0)
		True(len(faults(statement{text: `SELECT v.id FROM galley_versions v LEFT JOIN galley_marks m ON m.line = v.line
			WHERE v.line = 1 ORDER BY v.size LIMIT 1`})) > 0)
	})
}

func TestWorkDoesNotGrowWithHistory(t *testing.T) {
	testdb.Each(t, func(t *testing.T, db testdb.DB) {
		defer Recover(t)
		r, backend := record(t, db)
		s := open(t, backend, config())
		measure := func(versions int) map[string][2]int {
			ref, limited := post(versions), config()
			limited.Collections[0].MaxVersions = versions
			s.history(ref, versions)
			pruning, cost := open(t, backend, limited), map[string][2]int{}
			for _, op := range append(hot(s, ref),
				operation{"prune", func() { Equal(Must(pruning.Versions().Prune(s.ctx, ref)), 2) }},
				operation{"save and prune", func() { pruning.save(ref, text("last")) }},
				operation{"delete a version", func() { Must(s.Versions().Delete(s.ctx, ref, 7, nil)) }},
			) {
				w := r.during(op.run)
				cost[op.name] = [2]int{len(w.statements), w.rows}
			}
			return cost
		}
		// Both lengths end at the same place in a chain of deltas.
		Equal(measure(80+160), measure(80))
		s.sound()
	})
}
