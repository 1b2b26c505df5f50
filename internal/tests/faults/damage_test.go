package faults

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
)

// readers returns each way to get at the bytes of a document with some versions.
func readers(ctx context.Context, st *galley.Store, versions int) map[string]func() ([]byte, error) {
	all := map[string]func() ([]byte, error){
		"the draft": func() ([]byte, error) {
			d, err := st.Drafts().Get(ctx, hello)
			return d.Content, err
		},
		"what is live": func() ([]byte, error) {
			s, err := st.Snapshots().Live(ctx, hello)
			return s.Content, err
		},
		"the first snapshot": func() ([]byte, error) {
			s, err := st.Snapshots().Get(ctx, hello, 1)
			return s.Content, err
		},
		"a batch": func() ([]byte, error) {
			many, err := st.Snapshots().LiveMany(ctx, []galley.Ref{hello})
			return bytes.Join(Map(many, func(s galley.Snapshot) []byte { return s.Content }), nil), err
		},
		"a list": func() ([]byte, error) {
			page, err := st.List(ctx, "posts", nil)
			return bytes.Join(Map(page.Items, func(i galley.Item) []byte { return i.Content }), nil), err
		},
		"an export": func() ([]byte, error) {
			var out bytes.Buffer
			_, err := st.Export(ctx, &out, nil)
			_, entries, _ := bytes.Cut(out.Bytes(), []byte("\n"))
			return entries, err
		},
	}
	for n := 1; n <= versions; n++ {
		all[fmt.Sprint("version ", n)] = func() ([]byte, error) {
			v, err := st.Versions().Get(ctx, hello, n)
			return v.Content, err
		}
	}
	for _, info := range Must(st.Attachments().List(ctx, hello, versions, nil)).Items {
		all["attachment "+info.ID] = func() ([]byte, error) {
			a, err := st.Attachments().Get(ctx, hello, versions, info.ID)
			return a.Data, err
		}
	}
	return all
}

func TestFlippedByteNeverGivesWrongContent(t *testing.T) {
	each(t, func(t *testing.T, db testdb.DB) {
		ctx, r, pool := t.Context(), seeded(6), db.Pool(t)
		st := open(ctx, db, justPosts)
		defer st.Close()
		greet(ctx, st)
		bodies := []string{prose, prose + "more", prose + strings.Repeat("and more ", 50) + letters(r, 600), prose, "short"}
		for i, body := range bodies {
			Must(st.Drafts().Save(ctx, hello, galley.Force, post{Body: body}, nil))
			if i == 3 {
				Must(st.Snapshots().Publish(ctx, hello, galley.Force, nil))
			}
		}
		versions := 1 + len(bodies)
		Must(st.Attachments().Add(ctx, hello, versions, upload("short")))
		Must(st.Attachments().Add(ctx, hello, versions, upload(prose)))
		_, codecs := scan(pool.QueryContext(ctx, "SELECT DISTINCT codec FROM galley_blobs"))
		Equal(len(codecs), 4)

		reads, want := readers(ctx, st, versions), map[string][]byte{}
		for name, read := range reads {
			want[name] = Must(read())
		}
		for _, table := range []string{"galley_blobs", "galley_files"} {
			_, rows := scan(pool.QueryContext(ctx, "SELECT data FROM "+table))
			replace := func(old, with []byte) {
				changed := Must(pool.ExecContext(ctx, "UPDATE "+table+" SET data = $1 WHERE data = $2", with, old))
				True(Must(changed.RowsAffected()) > 0, table)
			}
			noticed := 0
			for _, row := range rows {
				data := row[0].([]byte)
				for n := range rounds(4, 100) {
					span := len(data)
					if n%2 == 0 {
						span = min(span, 12) // headers hold the sizes
					}
					damaged, at, refused := bytes.Clone(data), r.IntN(span), false
					damaged[at] ^= byte(1 + r.IntN(255))
					replace(data, damaged)
					for name, read := range reads {
						got, err := read()
						corrupt := errors.Is(err, galley.ErrCorrupt)
						True(corrupt || err == nil && bytes.Equal(got, want[name]), name, table, at, err)
						refused = refused || corrupt
					}
					if refused {
						noticed++
						True(len(Must(st.Check(ctx, &galley.CheckOptions{Deep: true})).Violations) > 0, "Check missed it", table, at)
					}
					replace(damaged, data)
				}
			}
			True(noticed >= len(rows), table, noticed)
		}
		sound(ctx, st)
	})
}
