package galley_test

import (
	"context"
	"database/sql"
	"encoding/json"
	"math/rand/v2"
	"sync"
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
)

func TestMain(m *testing.M) {
	runChildIfAsked()
	testdb.Main(m)
}

type post struct {
	Title string `json:"title"`
	Body  string `json:"body,omitempty"`
}

var hello = galley.Ref{Collection: "posts", Key: "hello"}

func key(k string) galley.Ref { return galley.Ref{Collection: "posts", Key: k} }

func in(locale string, ref galley.Ref) galley.Ref {
	ref.Locale = locale
	return ref
}

// clock stands still until it is moved.
type clock struct {
	mu  sync.Mutex
	now time.Time
}

func (c *clock) Now() time.Time {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.now
}

func (c *clock) add(d time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.now = c.now.Add(d)
}

// env is a store on a real database, used by editor-1.
type env struct {
	*galley.Store
	t     testing.TB
	ctx   context.Context
	db    testdb.DB
	clock *clock
	// damaged is set by a test that leaves the store unsound on purpose.
	damaged  *bool
	declared *[]galley.Collection // by the store that was opened last
}

// each runs a test on both engines, with one collection, named posts.
func each(t *testing.T, posts galley.Collection, test func(env)) {
	posts.Name = "posts"
	eachWith(t, galley.Config{Collections: []galley.Collection{posts}}, test)
}

func eachWith(t *testing.T, config galley.Config, test func(env)) {
	eachDB(t, func(e env) { test(e.open(config)) })
}

// eachDB leaves it to the test to open a store. It ends with a deep check.
func eachDB(t *testing.T, test func(env)) {
	testdb.Each(t, func(t *testing.T, db testdb.DB) {
		defer Recover(t)
		e := newEnv(t, db)
		test(e)
		if !*e.damaged {
			e.by(galley.Actor{System: true}).open(galley.Config{Collections: *e.declared}).sound()
		}
	})
}

// sound asserts that a deep check finds nothing.
func (e env) sound() { Equal(Must(e.Check(e.ctx, &galley.CheckOptions{Deep: true})).Violations, nil) }

func newEnv(t testing.TB, db testdb.DB) env {
	e := env{t: t, ctx: t.Context(), db: db, damaged: new(bool), declared: new([]galley.Collection), clock: &clock{now: time.Date(2030, 1, 2, 10, 0, 0, 0, time.UTC)}}
	return e.as("editor-1")
}

// open opens another store on the database. Unless the config asks for a cache
// it has none, so that each read proves what is stored.
func (e env) open(config galley.Config) env {
	*e.declared = config.Collections
	if config.CacheBytes == 0 {
		config.CacheBytes = -1
	}
	if config.Now == nil {
		config.Now = e.clock.Now
	}
	e.Store = Must(galley.Open(e.ctx, e.db.Open(e.t), config))
	return e
}

func (e env) reopen(posts galley.Collection) env {
	posts.Name = "posts"
	return e.open(galley.Config{Collections: []galley.Collection{posts}})
}

func (e env) as(actor string) env { return e.by(galley.Actor{ID: actor}) }

func (e env) by(actor galley.Actor) env {
	e.ctx = galley.WithActor(e.ctx, actor)
	return e
}

func (e env) on(st *galley.Store) env {
	e.Store = st
	return e
}

func (e env) create(ref galley.Ref, title string) galley.Draft {
	return Must(e.Drafts().Create(e.ctx, ref, post{Title: title}, nil))
}

func (e env) draft(ref galley.Ref) galley.Draft { return Must(e.Drafts().Get(e.ctx, ref)) }

// save saves each title in turn, and returns the last draft.
func (e env) save(ref galley.Ref, titles ...string) galley.Draft {
	d := e.draft(ref)
	for _, title := range titles {
		d = Must(e.Drafts().Save(e.ctx, ref, d.Token, post{Title: title}, nil))
	}
	return d
}

func (e env) autosave(ref galley.Ref, title string) galley.Draft {
	return Must(e.Drafts().Autosave(e.ctx, ref, e.draft(ref).Token, post{Title: title}, nil))
}

func (e env) publish(ref galley.Ref) galley.Snapshot { return e.rollback(ref, 0) }

func (e env) rollback(ref galley.Ref, version int) galley.Snapshot {
	return Must(e.Snapshots().Publish(e.ctx, ref, e.draft(ref).Token, &galley.PublishOptions{Version: version}))
}

// live returns the title that readers see.
func (e env) live(ref galley.Ref) string { return title(Must(e.Snapshots().Live(e.ctx, ref)).Content) }

func (e env) history(ref galley.Ref) []galley.VersionInfo {
	return Must(e.Versions().List(e.ctx, ref, &galley.ListOptions{Limit: 1000})).Items
}

func (e env) numbers(ref galley.Ref) []int {
	return Map(e.history(ref), func(v galley.VersionInfo) int { return v.Number })
}

func (e env) version(ref galley.Ref, number int) galley.Version {
	return Must(e.Versions().Get(e.ctx, ref, number))
}

// events returns the kinds of all events, newest first.
func (e env) events() []galley.EventKind {
	all := Must(e.Events().List(e.ctx, &galley.EventListOptions{Limit: 1000})).Items
	return Map(all, func(e galley.Event) galley.EventKind { return e.Kind })
}

func (e env) withSQL(use func(*sql.DB)) {
	pool := e.db.Pool(e.t)
	defer pool.Close()
	use(pool)
}

func (e env) exec(statement string, args ...any) (err error) {
	e.withSQL(func(db *sql.DB) { _, err = db.ExecContext(e.ctx, statement, args...) })
	return err
}

func (e env) count(query string) (n int) {
	e.withSQL(func(db *sql.DB) { OK(db.QueryRowContext(e.ctx, query).Scan(&n)) })
	return n
}

func title(content json.RawMessage) string {
	var p post
	OK(json.Unmarshal(content, &p))
	return p.Title
}

// letters returns text that compresses poorly.
func letters(r *rand.Rand, n int) string {
	b := make([]byte, n)
	for i := range b {
		b[i] = byte('a' + r.IntN(26))
	}
	return string(b)
}

func seeded() *rand.Rand { return rand.New(rand.NewPCG(1, 2)) }
