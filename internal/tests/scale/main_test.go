package scale

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
	"github.com/galley/galley/store"
)

func TestMain(m *testing.M) {
	if encoded := os.Getenv(jobVariable); encoded != "" {
		doJob(encoded)
		return
	}
	testdb.Main(m)
}

// config has no content cache, so every read reaches the database.
func config() galley.Config {
	return galley.Config{CacheBytes: -1, Collections: []galley.Collection{
		{Name: "posts"},
		{Name: "pages", Indexed: []galley.Field{{Path: "title"}}, Searched: []string{"title"}},
	}}
}

// site is a store with the context to call it with.
type site struct {
	*galley.Store
	ctx context.Context
}

// guarded returns a context that ends a test that hangs.
func guarded(t testing.TB) context.Context {
	if _, ok := t.(*testing.T); !ok {
		return t.Context()
	}
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	t.Cleanup(cancel)
	return ctx
}

func open(t testing.TB, backend store.Backend, config galley.Config) site {
	ctx := galley.WithActor(guarded(t), galley.Actor{ID: "editor-1"})
	st := Must(galley.Open(ctx, backend, config))
	t.Cleanup(func() { _ = st.Close() })
	return site{st, ctx}
}

func post(key any) galley.Ref { return galley.Ref{Collection: "posts", Key: fmt.Sprint(key)} }
func page(key any) galley.Ref { return galley.Ref{Collection: "pages", Key: fmt.Sprint(key)} }

type article struct {
	Title string `json:"title"`
	Body  string `json:"body"`
}

// text returns content of about 1 KB, which differs for each title.
func text(title ...any) article {
	return article{fmt.Sprint(title...), strings.Repeat("A paragraph that every version has. ", 28)}
}

func (s site) create(ref galley.Ref, content any) {
	Must(s.Drafts().Create(s.ctx, ref, content, nil))
}

func (s site) save(ref galley.Ref, content any) galley.Draft {
	return Must(s.Drafts().Save(s.ctx, ref, galley.Force, content, nil))
}

func (s site) publish(ref galley.Ref) { Must(s.Snapshots().Publish(s.ctx, ref, galley.Force, nil)) }

func (s site) live(ref galley.Ref) (a article) {
	OK(Must(s.Snapshots().Live(s.ctx, ref)).Decode(&a))
	return a
}

func (s site) sound() {
	Equal(Must(s.Check(s.ctx, &galley.CheckOptions{Deep: true})).Violations, nil)
}

// history imports a document whose version n is text(n), with every fifth published.
func (s site) history(ref galley.Ref, versions int) {
	type object = map[string]any
	r, w := io.Pipe()
	defer r.Close()
	go func() {
		out := json.NewEncoder(w)
		err := out.Encode(object{"document": object{"collection": ref.Collection, "key": ref.Key}})
		for n := 1; n <= versions && err == nil; n++ {
			err = out.Encode(object{"version": object{"content": text(n), "published": n%5 == 0}})
		}
		w.CloseWithError(err)
	}()
	Equal(Must(s.Import(s.ctx, r, nil)).Check.Violations, nil)
}
