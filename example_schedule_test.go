package galley_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/galley/galley"
	"github.com/galley/galley/store/sqlite"
)

func ExampleScheduleRepo_Publish() {
	ctx := galley.WithActor(context.Background(), galley.Actor{ID: "editor-1"})
	backend, err := sqlite.Open(ctx, sqlite.Memory)
	if err != nil {
		log.Fatal(err)
	}
	now := time.Date(2030, 3, 1, 17, 0, 0, 0, time.UTC)
	st, err := galley.Open(ctx, backend, galley.Config{
		Collections: []galley.Collection{{Name: "posts"}},
		Now:         func() time.Time { return now },
	})
	if err != nil {
		log.Fatal(err)
	}

	ref := galley.Ref{Collection: "posts", Key: "launch"}
	d, err := st.Drafts().Create(ctx, ref, map[string]string{"title": "Out today"}, nil)
	if err != nil {
		log.Fatal(err)
	}
	s, err := st.Schedules().Publish(ctx, ref, d.Token, now.Add(16*time.Hour), nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(s.Action, "version", s.Items[0].Version, "at", s.At.Format(time.DateTime))

	// This edit stays pending.
	if _, err := st.Drafts().Save(ctx, ref, d.Token, map[string]string{"title": "Still being written"}, nil); err != nil {
		log.Fatal(err)
	}

	now = s.At
	report, err := st.Schedules().RunDue(ctx)
	if err != nil {
		log.Fatal(err)
	}
	live, err := st.Snapshots().Live(ctx, ref)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(report.Done, "done:", string(live.Content))
	if err := st.Close(); err != nil {
		log.Fatal(err)
	}
	// Output:
	// publish version 1 at 2030-03-02 09:00:00
	// 1 done: {"title":"Out today"}
}
