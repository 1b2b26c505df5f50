package galley_test

import (
	"database/sql"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
)

// findPut creates a document, or saves to it.
func (e env) findPut(ref galley.Ref, content object) error {
	if d, err := e.Drafts().Get(e.ctx, ref); err == nil {
		return Err(e.Drafts().Save(e.ctx, ref, d.Token, content, nil))
	}
	return Err(e.Drafts().Create(e.ctx, ref, content, nil))
}

func (e env) findLive(ref galley.Ref, content object) {
	OK(e.findPut(ref, content))
	e.publish(ref)
}

// findItems reads every page, and holds Count to the same answer.
func (e env) findItems(q galley.Query) (all []galley.Item) {
	for more := true; more; more = q.Cursor != "" {
		page := Must(e.List(e.ctx, "posts", &q))
		all, q.Cursor = append(all, page.Items...), page.Next
	}
	Equal(Must(e.Count(e.ctx, "posts", &q)), len(all))
	return all
}

func (e env) findKeys(q galley.Query) string {
	q.Limit = 2
	return strings.Join(Map(e.findItems(q), func(i galley.Item) string { return i.Ref.Key }), " ")
}

func findWhere(filters ...galley.Filter) galley.Query {
	return galley.Query{Where: filters, Sort: galley.SortCreated}
}

func TestAnAutosaveLeavesADocumentListedAsLive(t *testing.T) {
	each(t, galley.Collection{Indexed: []galley.Field{{Path: "title"}}}, func(e env) {
		e.create(hello, "live")
		e.publish(hello)
		before := e.findItems(galley.Query{})
		e.clock.add(time.Hour)
		d := e.as("editor-2").autosave(hello, "secret")

		Equal(e.findItems(galley.Query{}), before)
		Equal(e.findItems(galley.Query{Branch: "main"}), before)
		Equal(before[0].Token, "")
		Equal(e.findKeys(findWhere(galley.Equals("title", "secret"))), "")
		Equal(e.findKeys(galley.Query{Author: "editor-2"}), "")
		Equal(e.findKeys(galley.Query{Drafts: true, State: galley.StateDraft}), "")
		item := e.findItems(galley.Query{Drafts: true, State: galley.StateChanged, WithoutContent: true})[0]
		Equal(item.Status, galley.Status{State: galley.StateChanged, Live: true, Pending: true})
		True(item.Token == d.Token && item.Content == nil && item.Snapshot == 1, item)

		// On a branch, an item is what Get gives there, before the fork and after it.
		fork := e.releaseRef("b", hello)
		for range 2 {
			item, d := e.findItems(galley.Query{Branch: "b"})[0], e.draft(fork)
			Equal([]any{item.Ref, item.Token, item.Status, item.Version, item.Content}, []any{d.Ref, d.Token, d.Status, d.Version, d.Content})
			e.save(fork, "forked")
		}
	})
}

func TestACursorKeepsToItsOrder(t *testing.T) {
	each(t, galley.Collection{Indexed: []galley.Field{{Path: "a"}, {Path: "b"}}}, func(e env) {
		for _, name := range []string{"x", "y"} {
			e.findLive(key(name), object{"a": name, "b": name})
		}
		queries := []galley.Query{
			{}, {Sort: galley.SortCreated}, {Sort: galley.SortCreated, Descending: true}, {Sort: galley.SortBy("a")}, {Sort: galley.SortBy("b")},
		}
		for i, first := range queries {
			first.Limit = 1
			for j, second := range queries {
				if second.Cursor = Must(e.List(e.ctx, "posts", &first)).Next; i == j {
					Equal(len(Must(e.List(e.ctx, "posts", &second)).Items), 1)
				} else {
					Is(Err(e.List(e.ctx, "posts", &second)), galley.ErrInvalid, "order")
				}
			}
		}
	})
}

func TestFieldTypesAndBadQueries(t *testing.T) {
	fields := []galley.Field{
		{Path: "name"}, {Path: "/a/n", Type: galley.FieldNumber}, {Path: "on", Type: galley.FieldTime},
		{Path: "ok", Type: galley.FieldBool}, {Path: "tags", Type: galley.FieldTags},
	}
	each(t, galley.Collection{Indexed: fields}, func(e env) {
		const odd = "'\"%_\\\x00 語"
		e.findLive(key("a"), object{"name": "Zed", "a": object{"n": 9007199254740993}, "on": "2030-01-02", "ok": true, "tags": []string{odd, odd}})
		e.findLive(key("b"), object{"name": "émile", "a": object{"n": 9007199254740992}, "on": "2030-01-02T01:00:00+02:00", "ok": false})
		e.findLive(key("c"), object{"name": odd, "a": object{"n": -1.5}, "on": ""})
		e.findLive(key("d"), object{"name": nil, "a": 1})
		for want, filters := range map[string][]galley.Filter{
			"a": {
				galley.Equals("/a/n", int64(9007199254740993)), galley.Equals("ok", "true"), galley.HasTag("tags", odd),
				galley.AtLeast("on", time.Date(2030, 1, 2, 0, 0, 0, 0, time.UTC)),
			},
			"b": {galley.Between("name", "E", "EMILE"), galley.Equals("ok", false), galley.AtMost("on", "2030-01-01T23:00:00Z")},
			"c": {galley.Equals("name", odd), galley.AtMost("/a/n", "-15e-1")},
			"":  {galley.Equals("name", "emile"), galley.OneOf[string]("name"), galley.Equals("name", "\xff"), galley.Between("/a/n", 1, -2)},
		} {
			for _, filter := range filters {
				Equal(e.findKeys(findWhere(filter)), want)
			}
		}
		Equal(e.findKeys(galley.Query{Sort: galley.SortBy("name")}), "d c b a")

		wrong := object{"name": 1, "a": object{"n": "1"}, "on": "soon", "ok": "true", "tags": "x"}
		Equal(len(As[*galley.ValidationError](e.findPut(key("a"), wrong)).Fields), len(fields))
		Must(e.Drafts().Autosave(e.ctx, key("a"), e.draft(key("a")).Token, wrong, nil))
		Equal(e.findKeys(galley.Query{Drafts: true, Sort: galley.SortBy("name")}), "a d c b")

		for says, q := range map[string]galley.Query{
			"not among": findWhere(galley.Equals("other", 1)), "a number": findWhere(galley.AtLeast("/a/n", "x")),
			"many values": {Sort: galley.SortBy("tags")}, "use SortBy": {Sort: "name"}, "needs a Parent": {Sort: galley.SortPosition},
			"list of Drafts": {State: galley.StateDraft}, "not a state": {Drafts: true, State: "x"}, "cursor": {Cursor: "?"},
			"negative": {Limit: -1}, "author": {Author: "\x00"}, "no such order": {Branch: "b", Sort: galley.SortLastPublished},
		} {
			Is(Err(e.List(e.ctx, "posts", &q)), galley.ErrInvalid, says)
		}
		Is(Err(e.List(e.ctx, "posts", new(findWhere(galley.OneOf("/a/n", make([]int, 1001)...))))), galley.ErrTooLarge)
		Is(Err(e.List(e.ctx, "posts", &galley.Query{Branch: "none"})), galley.ErrNotFound)
		Is(Err(e.Lookup(e.ctx, "posts", "name", "Zed", nil)), galley.ErrInvalid, "not Unique")
	})
}

// A delete or a read of history must not scan a table that grows with the store.
func TestRecordsAreFoundByTheirOwnersThroughAnIndex(t *testing.T) {
	defer Recover(t)
	e := newEnv(t, testdb.SQLite(t)).reopen(galley.Collection{})
	e.withSQL(func(db *sql.DB) {
		var queries []string
		// Events are left out: they outlive their document, and are found by its key.
		e.scanRows(db, `SELECT t.name, c.name FROM sqlite_schema t, pragma_table_info(t.name) c
			WHERE t.type = 'table' AND t.name <> 'galley_events' AND c.name IN ('line', 'document', 'target')`, func(row []any) {
			queries = append(queries, fmt.Sprintf("EXPLAIN QUERY PLAN SELECT * FROM %s WHERE %s = '1'", row...))
		})
		True(len(queries) > 12, queries)
		for _, query := range queries {
			e.scanRows(db, query, func(row []any) { True(strings.HasPrefix(fmt.Sprint(row[3]), "SEARCH"), query, row) })
		}
	})
}
