package concurrent

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

type guestbook struct{ Names []string }

// sign adds entries to one document, as an editor would: read, change, save, and
// again after a conflict. Any other error ends it.
func sign(ctx context.Context, st *galley.Store, name string, entries int) error {
	if _, err := st.Drafts().Create(ctx, Hello, guestbook{}, nil); err != nil && !errors.Is(err, galley.ErrExists) {
		return err
	}
	for done := 0; done < entries; {
		var book guestbook
		d, err := st.Drafts().Get(ctx, Hello)
		if err == nil {
			err = d.Decode(&book)
		}
		if err == nil {
			book.Names = append(book.Names, fmt.Sprint(name, "/", done))
			_, err = st.Drafts().Save(ctx, Hello, d.Token, book, nil)
		}
		if err == nil {
			done++
		} else if _, stale := errors.AsType[*galley.ConflictError](err); !stale {
			return err
		}
	}
	return nil
}

func expectSignatures(e Env, want int) {
	var book guestbook
	OK(e.Draft(Hello).Decode(&book))
	slices.Sort(book.Names)
	Equal(len(slices.Compact(book.Names)), want)
	history := e.History(Hello)
	Equal(len(history), want+1)
	for i, v := range history {
		True(v.Number == want+1-i && v.Parent == v.Number-1 && v.Draft == (i == 0), v)
	}
}

func TestGoroutinesLoseNoEditAndLeaveOneHead(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		together(e, 32, func(i int) { OK(sign(e.Ctx, e.Store, fmt.Sprint(i), 2)) })
		expectSignatures(e, 64)
	})
}

// The processes also race to create the database, its tables and the document.
func TestProcessesLoseNoEditAndLeaveOneHead(t *testing.T) {
	EachDB(t, func(e Env) {
		together(e, 4, func(i int) { OK(child(e, "sign", fmt.Sprint(i)).Run()) })
		expectSignatures(e.Reopen(galley.Collection{}), 100)
	})
}

// Forced writes never conflict, so each must cope with what it finds after
// waiting for the lock, while readers race with the re-encoding.
func TestBlindWritersAndReaders(t *testing.T) {
	Each(t, galley.Collection{MaxVersions: 3, PrunePublished: true}, func(e Env) {
		e.Create(Hello, "start")
		e.Publish(Hello)
		var writing atomic.Int32
		writing.Store(4)
		together(e, 6, func(i int) {
			if i >= 4 {
				for writing.Load() > 0 {
					True(e.Live(Hello) != "" && Title(e.Draft(Hello).Content) != "")
				}
				return
			}
			defer writing.Add(-1)
			for n := range 15 {
				Must(e.Drafts().Save(e.Ctx, Hello, galley.Force, Post{Title: fmt.Sprint(i, n)}, nil))
				Must(e.Snapshots().Publish(e.Ctx, Hello, galley.Force, nil))
			}
		})
		Equal(e.Numbers(Hello)[:3], []int{61, 60, 59})
	})
}

func TestWritersForkAtOnce(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.StartB("a=0")
		Must(e.Branches().Create(e.Ctx, "c", nil))
		d := e.Draft(HelloB)
		var wg sync.WaitGroup
		plain, merging := make([]error, 3), make([]error, 3)
		for i := range 3 {
			content := WithFields(d.Content, fmt.Sprintf("f%d=1", i))
			wg.Go(func() { plain[i] = Err(e.Drafts().Save(e.Ctx, OnBranch("c", Hello), d.Token, content, nil)) })
			wg.Go(func() {
				merging[i] = Err(e.Drafts().Save(e.Ctx, HelloB, d.Token, content, &galley.SaveOptions{Merge: true}))
			})
		}
		wg.Wait()
		for _, err := range plain {
			True(err == nil || errors.Is(err, galley.ErrConflict), err)
		}
		Equal(e.Numbers(OnBranch("c", Hello)), []int{2, 1})
		OK(errors.Join(merging...))
		e.HasFields(HelloB, "a=0 f0=1 f1=1 f2=1")
	})
}

func TestCheckBesideWritersFindsNothing(t *testing.T) {
	Each(t, galley.Collection{MaxVersions: 2, PrunePublished: true, PruneAnchored: true}, func(e Env) {
		e.Create(Hello, "parent")
		var writers sync.WaitGroup
		for w := range 2 {
			writers.Go(func() {
				defer Recover(e.T)
				ref := Key(fmt.Sprint(w))
				for range 5 {
					Must(e.Drafts().Create(e.Ctx, ref, Post{Title: "new"}, &galley.CreateOptions{Parent: Hello, SaveOptions: galley.SaveOptions{
						Attachments: []galley.Upload{{Data: []byte("x")}},
					}}))
					e.Publish(ref)
					e.Save(ref, "a", "b")
					Must(e.Versions().Delete(e.Ctx, ref, e.Publish(ref).Version, nil))
					OK(e.Documents().Move(e.Ctx, ref, Hello, 1))
					Must(e.Archive(e.Ctx, ref, nil))
					Must(e.Delete(e.Ctx, ref, nil))
				}
			})
		}
		ctx, stop := context.WithCancel(e.Ctx)
		go func() { writers.Wait(); stop() }()
		defer writers.Wait()
		for ctx.Err() == nil {
			e.Sound()
			Equal(Must(e.Repair(e.Ctx, nil)).Repaired, nil)
			Must(e.Export(e.Ctx, io.Discard, nil))
		}
	})
}

// Content of this size is compressed by a second goroutine while the save encodes its delta.
func TestHistoryIsStoredAsBoundedDeltas(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		text := Letters(Seeded(), 20_000)
		e.Create(Hello, text)
		for i := 1; i < 70; i++ {
			e.Save(Hello, text+strings.Repeat("!", i))
			if i%5 == 4 {
				e.Publish(Hello)
			}
		}
		Equal(e.QueryInt("SELECT count(*) FROM galley_blobs WHERE base = 0"), 3)
		size := e.QueryInt("SELECT sum(length(data)) FROM galley_blobs")
		True(size < 45_000, size)
	})
}
