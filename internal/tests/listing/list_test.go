package listing

import (
	"database/sql"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
	"github.com/galley/galley/internal/tests/testdb"
)

func TestAnAutosaveLeavesADocumentListedAsLive(t *testing.T) {
	Each(t, galley.Collection{Indexed: []galley.Field{{Path: "title"}}}, func(e Env) {
		e.Create(Hello, "live")
		e.Publish(Hello)
		before := e.Items(galley.Query{})
		e.Clock.Add(time.Hour)
		d := e.As("editor-2").Autosave(Hello, "secret")

		Equal(e.Items(galley.Query{}), before)
		Equal(e.Items(galley.Query{Branch: "main"}), before)
		Equal(before[0].Token, "")
		Equal(e.Keys(Where(galley.Equals("title", "secret"))), "")
		Equal(e.Keys(galley.Query{Author: "editor-2"}), "")
		Equal(e.Keys(galley.Query{Drafts: true, State: galley.StateDraft}), "")
		item := e.Items(galley.Query{Drafts: true, State: galley.StateChanged, WithoutContent: true})[0]
		Equal(item.Status, galley.Status{State: galley.StateChanged, Live: true, Pending: true})
		True(item.Token == d.Token && item.Content == nil && item.Snapshot == 1, item)

		// On a branch, an item is what Get gives there, before the fork and after it.
		fork := e.Branched("b", Hello)
		for range 2 {
			item, d := e.Items(galley.Query{Branch: "b"})[0], e.Draft(fork)
			Equal([]any{item.Ref, item.Token, item.Status, item.Version, item.Content}, []any{d.Ref, d.Token, d.Status, d.Version, d.Content})
			e.Save(fork, "forked")
		}
	})
}

func TestACursorKeepsToItsOrder(t *testing.T) {
	Each(t, galley.Collection{Indexed: []galley.Field{{Path: "a"}, {Path: "b"}}}, func(e Env) {
		for _, name := range []string{"x", "y"} {
			e.PutLive(Key(name), Object{"a": name, "b": name})
		}
		queries := []galley.Query{
			{}, {Sort: galley.SortCreated}, {Sort: galley.SortCreated, Descending: true}, {Sort: galley.SortBy("a")}, {Sort: galley.SortBy("b")},
		}
		for i, first := range queries {
			first.Limit = 1
			for j, second := range queries {
				if second.Cursor = Must(e.List(e.Ctx, "posts", &first)).Next; i == j {
					Equal(len(Must(e.List(e.Ctx, "posts", &second)).Items), 1)
				} else {
					Is(Err(e.List(e.Ctx, "posts", &second)), galley.ErrInvalid, "order")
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
	Each(t, galley.Collection{Indexed: fields}, func(e Env) {
		const odd = "'\"%_\\\x00 語"
		e.PutLive(Key("a"), Object{"name": "Zed", "a": Object{"n": 9007199254740993}, "on": "2030-01-02", "ok": true, "tags": []string{odd, odd}})
		e.PutLive(Key("b"), Object{"name": "émile", "a": Object{"n": 9007199254740992}, "on": "2030-01-02T01:00:00+02:00", "ok": false})
		e.PutLive(Key("c"), Object{"name": odd, "a": Object{"n": -1.5}, "on": ""})
		e.PutLive(Key("d"), Object{"name": nil, "a": 1})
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
				Equal(e.Keys(Where(filter)), want)
			}
		}
		Equal(e.Keys(galley.Query{Sort: galley.SortBy("name")}), "d c b a")

		wrong := Object{"name": 1, "a": Object{"n": "1"}, "on": "soon", "ok": "true", "tags": "x"}
		Equal(len(As[*galley.ValidationError](e.Put(Key("a"), wrong)).Fields), len(fields))
		Must(e.Drafts().Autosave(e.Ctx, Key("a"), e.Draft(Key("a")).Token, wrong, nil))
		Equal(e.Keys(galley.Query{Drafts: true, Sort: galley.SortBy("name")}), "a d c b")

		for says, q := range map[string]galley.Query{
			"not among": Where(galley.Equals("other", 1)), "a number": Where(galley.AtLeast("/a/n", "x")),
			"many values": {Sort: galley.SortBy("tags")}, "use SortBy": {Sort: "name"}, "needs a Parent": {Sort: galley.SortPosition},
			"list of Drafts": {State: galley.StateDraft}, "not a state": {Drafts: true, State: "x"}, "cursor": {Cursor: "?"},
			"negative": {Limit: -1}, "author": {Author: "\x00"}, "no such order": {Branch: "b", Sort: galley.SortLastPublished},
		} {
			Is(Err(e.List(e.Ctx, "posts", &q)), galley.ErrInvalid, says)
		}
		Is(Err(e.List(e.Ctx, "posts", new(Where(galley.OneOf("/a/n", make([]int, 1001)...))))), galley.ErrTooLarge)
		Is(Err(e.List(e.Ctx, "posts", &galley.Query{Branch: "none"})), galley.ErrNotFound)
		Is(Err(e.Lookup(e.Ctx, "posts", "name", "Zed", nil)), galley.ErrInvalid, "not Unique")
	})
}

// A delete or a read of history must not scan a table that grows with the store.
func TestRecordsAreFoundByTheirOwnersThroughAnIndex(t *testing.T) {
	defer Recover(t)
	e := NewEnv(t, testdb.SQLite(t)).Reopen(galley.Collection{})
	e.WithSQL(func(db *sql.DB) {
		var queries []string
		// Events are left out: they outlive their document, and are found by its key.
		e.ScanRows(db, `SELECT t.name, c.name FROM sqlite_schema t, pragma_table_info(t.name) c
			WHERE t.type = 'table' AND t.name <> 'galley_events' AND c.name IN ('line', 'document', 'target')`, func(row []any) {
			queries = append(queries, fmt.Sprintf("EXPLAIN QUERY PLAN SELECT * FROM %s WHERE %s = '1'", row...))
		})
		True(len(queries) > 12, queries)
		for _, query := range queries {
			e.ScanRows(db, query, func(row []any) { True(strings.HasPrefix(fmt.Sprint(row[3]), "SEARCH"), query, row) })
		}
	})
}
