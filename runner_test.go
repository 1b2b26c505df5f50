package galley_test

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"testing"
	"time"

	"github.com/galley/galley"
	"github.com/galley/galley/internal/bench/dbopen"
	. "github.com/galley/galley/internal/tests/expect"
)

func TestMissedSchedulesRunInOrderPastThoseThatFail(t *testing.T) {
	each(t, galley.Collection{Indexed: []galley.Field{{Path: "title", Unique: true}}}, func(e env) {
		for i, k := range []string{"last", "refused", "panics", "taken", "first"} {
			e.create(key(k), k)
			e.duePublish(key(k), 5-i, nil)
		}
		e.save(key("taken"), "free")
		e.create(hello, "taken")
		e.publish(hello)
		posts := galley.Collection{Indexed: []galley.Field{{Path: "title", Unique: true}}}
		posts.ValidatePublish = func(_ context.Context, c galley.Candidate) error {
			switch c.Ref.Key {
			case "panics":
				panic("out of ink")
			case "refused":
				return errors.New("no\x00 \xffway" + letters(seeded(), 3000))
			}
			return nil
		}
		strict := e.reopen(posts)
		Is(Err(strict.Schedules().Publish(e.ctx, key("refused"), galley.Force, e.dueIn(1), nil)), galley.ErrInvalid)
		start := Must(e.Events().Cursor(e.ctx))
		failed := strict.dueRun(100, 2, 3)
		for i, part := range []string{"title", "out of ink", "no way"} {
			dueSays(failed[i], part)
		}
		Equal(feedTexts(e.feedAfter(start, galley.FollowOptions{})),
			[]string{"published first", "schedule-failed taken", "schedule-failed panics", "schedule-failed refused", "published last"})
		Equal(e.dueList(galley.ScheduleListOptions{Failed: true}), failed)
		e.dueRun(1, 0, 0)
		OK(e.Schedules().Move(e.ctx, failed[1].ID, failed[1].At))
		e.dueRun(0, 1, 0)
		Equal(e.live(key("panics")), "panics")
	})
}

func TestRunnerLeavesWhatItDidNotFinish(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.create(hello, "one")
		s := e.duePublish(hello, 0, nil)
		ctx, stop := context.WithCancel(e.ctx)
		stopping := e.reopen(galley.Collection{ValidatePublish: func(context.Context, galley.Candidate) error { stop(); return ctx.Err() }})
		Is(Err(stopping.Schedules().RunDue(ctx)), context.Canceled)
		Equal(e.dueAll(), []galley.Schedule{s})

		// The runner has seen that it is due, and finds it moved once it has the lock.
		OK(e.overlap(func(e env) error { return e.Schedules().Move(e.ctx, s.ID, e.dueIn(8)) }, func(e env) error { return Err(e.Schedules().RunDue(e.ctx)) }))
		Equal(len(e.dueAll()), 1)

		Is(e.Schedules().RunEvery(e.ctx, 0, nil), galley.ErrInvalid)
		ctx, stop = context.WithCancel(e.ctx)
		time.AfterFunc(20*time.Millisecond, func() { e.clock.add(8 * time.Hour) })
		Is(e.Schedules().RunEvery(ctx, time.Millisecond, func(report galley.RunReport, err error) {
			defer stop()
			True(err == nil && report.Done == 1, report, err)
		}), context.Canceled)
		Equal(e.live(hello), "one")
	})
}

// The runner locks a schedule and then its document, and a delete does the reverse.
func TestRunnerAndDeleteSettleADeadlock(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.create(hello, "one")
		e.duePublish(hello, 0, nil)
		first, ran := true, make(chan error, 1)
		OK(e.Transact(e.ctx, func(ctx context.Context, tx *galley.Store) error {
			e.on(tx).save(hello, "two")
			if first {
				first = false
				go func() {
					report, err := e.Schedules().RunDue(e.ctx)
					if len(report.Failed) > 0 {
						err = errors.New(report.Failed[0].Failure)
					}
					ran <- err
				}()
				time.Sleep(50 * time.Millisecond)
			}
			return Err(tx.Delete(ctx, hello, nil))
		}))
		OK(<-ran)
		Equal(e.dueAll(), nil)
	})
}

// dueRunner is a process that says 0 when it is ready, runs what is due once its input
// ends, and says how many it did. The victim stops for good in the middle of its 21st.
func dueRunner(ctx context.Context, _ *galley.Store, name string) error {
	started := 0
	posts := galley.Collection{Name: "posts", ValidatePublish: func(context.Context, galley.Candidate) error {
		if started++; name == "victim" && started > 20 {
			fmt.Println(started - 1)
			time.Sleep(time.Hour)
		}
		return nil
	}}
	st := Must(galley.Open(ctx, Must(dbopen.Backend(ctx, os.Getenv("GALLEY_TEST_DB"))), galley.Config{Collections: []galley.Collection{posts}}))
	fmt.Println(0)
	Must(io.ReadAll(os.Stdin))
	report := Must(st.Schedules().RunDue(ctx))
	fmt.Println(report.Done)
	return st.Close()
}

type dueProcess struct {
	*exec.Cmd
	gate io.Closer
	out  *bufio.Reader
}

func (p dueProcess) says() (n int) {
	Must(fmt.Fscanln(p.out, &n))
	return n
}

func TestFourRunnersOneKilledApplyEachScheduleOnce(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		// Each publishes another version than is live, so one out of turn would show.
		var want []string
		past := time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)
		OK(e.Transact(e.ctx, func(ctx context.Context, tx *galley.Store) error {
			for i := range 5 {
				e.on(tx).create(key(fmt.Sprint(i)), "one")
				e.on(tx).save(key(fmt.Sprint(i)), "two")
			}
			for i := range 200 {
				ref, version := key(fmt.Sprint(i%5)), 1+i%2
				Must(tx.Schedules().Publish(ctx, ref, galley.Force, past.Add(-time.Duration(i)*time.Second), &galley.ScheduleOptions{Version: version}))
				want = append(want, fmt.Sprint(ref, version))
			}
			return nil
		}))
		slices.Reverse(want)
		runners := Map([]string{"victim", "a", "b", "c"}, func(name string) dueProcess {
			cmd := e.child("run", name)
			p := dueProcess{cmd, Must(cmd.StdinPipe()), bufio.NewReader(Must(cmd.StdoutPipe()))}
			OK(cmd.Start())
			p.says()
			return p
		})
		victim, others := runners[0], runners[1:]
		OK(victim.gate.Close())
		done := victim.says()
		for _, p := range others {
			OK(p.gate.Close())
		}
		time.Sleep(50 * time.Millisecond) // for them to queue behind it
		OK(victim.Process.Kill())
		True(victim.Wait() != nil, "it ended by itself")
		for _, p := range others {
			done += p.says()
			OK(p.Wait())
		}
		Equal(done, 200)
		published := e.feedAfter("", galley.FollowOptions{Kinds: []galley.EventKind{galley.EventPublished}})
		Equal(Map(published, func(e galley.Event) string { return fmt.Sprint(e.Ref, e.Version) }), want)
		Equal(e.dueAll(), nil)
	})
}
