package scale

import (
	"bytes"
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
	"github.com/galley/galley/store/postgres"
)

func TestReadOnlyStoreOnAStandby(t *testing.T) {
	t.Parallel()
	defer Recover(t)
	primary, standby := testdb.Replicated(t)
	writer, ref := open(t, primary.Open(t), config()), page("a")
	ctx, primarySQL, standbySQL := writer.ctx, primary.Pool(t), standby.Pool(t)
	catchUp := func() {
		var position string
		OK(primarySQL.QueryRowContext(ctx, "SELECT pg_current_wal_flush_lsn()").Scan(&position))
		for replayed := false; !replayed; time.Sleep(5 * time.Millisecond) {
			OK(standbySQL.QueryRowContext(ctx, "SELECT pg_last_wal_replay_lsn() >= $1", position).Scan(&replayed))
		}
	}
	writer.history(ref, 10)
	catchUp()
	cached := config()
	cached.CacheBytes = 0
	reader := open(t, Must(postgres.Open(ctx, string(standby), postgres.ReadOnly())), cached)
	Equal(reader.live(ref), text(10))

	// While the primary changes, the standby serves whole publications, and never goes back.
	done := make(chan struct{})
	go func() {
		defer close(done)
		defer Recover(t)
		for n := 11; n <= 40; n++ {
			writer.save(ref, text(n))
			writer.publish(ref)
		}
	}()
	defer func() { <-done }()
	for last := 0; last < 40 && !t.Failed(); {
		var a article
		live := Must(reader.Snapshots().Live(ctx, ref))
		OK(live.Decode(&a))
		Equal(a, text(live.Version))
		True(live.Version >= last, live.Version, last)
		last = live.Version
	}
	<-done

	// Events get their places in the feed on the primary.
	follow := func(s site) (n int, err error) {
		for _, err = range s.Events().Follow(ctx, "", &galley.FollowOptions{CatchUp: true}) {
			n++
		}
		return n, err
	}
	Is(Err(follow(reader)), galley.ErrReadOnly)
	events := Must(follow(writer))
	catchUp()
	Equal(Must(follow(reader)), events)

	Equal(len(Must(reader.List(ctx, "pages", &galley.Query{Where: []galley.Filter{galley.Equals("title", "40")}})).Items), 1)
	Equal(len(Must(reader.Search(ctx, "40", nil)).Items), 1)
	reader.sound()
	var want, got bytes.Buffer
	Must(writer.Export(ctx, &want, nil))
	Must(reader.Export(ctx, &got, nil))
	Equal(got.String(), want.String())

	for _, s := range []site{reader, open(t, standby.Open(t), config())} {
		Is(Err(s.Drafts().Save(ctx, ref, galley.Force, text("refused"), nil)), galley.ErrReadOnly)
	}
	OK(writer.Snapshots().Unpublish(ctx, ref, nil))
	catchUp()
	Is(Err(reader.Snapshots().Live(ctx, ref)), galley.ErrNotFound)
}
