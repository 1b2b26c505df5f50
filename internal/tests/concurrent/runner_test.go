package concurrent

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
	. "github.com/galley/galley/internal/tests/fixture"
)

func TestRunnerLeavesWhatItDidNotFinish(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.Create(Hello, "one")
		s := e.SchedulePublish(Hello, 0, nil)
		ctx, stop := context.WithCancel(e.Ctx)
		stopping := e.Reopen(galley.Collection{ValidatePublish: func(context.Context, galley.Candidate) error { stop(); return ctx.Err() }})
		Is(Err(stopping.Schedules().RunDue(ctx)), context.Canceled)
		Equal(e.AllSchedules(), []galley.Schedule{s})

		// The runner has seen that it is due, and finds it moved once it has the lock.
		OK(overlap(e, func(e Env) error { return e.Schedules().Move(e.Ctx, s.ID, e.InHours(8)) }, func(e Env) error { return Err(e.Schedules().RunDue(e.Ctx)) }))
		Equal(len(e.AllSchedules()), 1)

		Is(e.Schedules().RunEvery(e.Ctx, 0, nil), galley.ErrInvalid)
		ctx, stop = context.WithCancel(e.Ctx)
		time.AfterFunc(20*time.Millisecond, func() { e.Clock.Add(8 * time.Hour) })
		Is(e.Schedules().RunEvery(ctx, time.Millisecond, func(report galley.RunReport, err error) {
			defer stop()
			True(err == nil && report.Done == 1, report, err)
		}), context.Canceled)
		Equal(e.Live(Hello), "one")
	})
}

// The runner locks a schedule and then its document, and a delete does the reverse.
func TestRunnerAndDeleteSettleADeadlock(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.Create(Hello, "one")
		e.SchedulePublish(Hello, 0, nil)
		first, ran := true, make(chan error, 1)
		OK(e.Transact(e.Ctx, func(ctx context.Context, tx *galley.Store) error {
			e.On(tx).Save(Hello, "two")
			if first {
				first = false
				go func() {
					report, err := e.Schedules().RunDue(e.Ctx)
					if len(report.Failed) > 0 {
						err = errors.New(report.Failed[0].Failure)
					}
					ran <- err
				}()
				time.Sleep(50 * time.Millisecond)
			}
			return Err(tx.Delete(ctx, Hello, nil))
		}))
		OK(<-ran)
		Equal(e.AllSchedules(), nil)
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
	Each(t, galley.Collection{}, func(e Env) {
		// Each publishes another version than is live, so one out of turn would show.
		var want []string
		past := time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)
		OK(e.Transact(e.Ctx, func(ctx context.Context, tx *galley.Store) error {
			for i := range 5 {
				e.On(tx).Create(Key(fmt.Sprint(i)), "one")
				e.On(tx).Save(Key(fmt.Sprint(i)), "two")
			}
			for i := range 200 {
				ref, version := Key(fmt.Sprint(i%5)), 1+i%2
				Must(tx.Schedules().Publish(ctx, ref, galley.Force, past.Add(-time.Duration(i)*time.Second), &galley.ScheduleOptions{Version: version}))
				want = append(want, fmt.Sprint(ref, version))
			}
			return nil
		}))
		slices.Reverse(want)
		runners := Map([]string{"victim", "a", "b", "c"}, func(name string) dueProcess {
			cmd := child(e, "run", name)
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
		published := e.Follow("", galley.FollowOptions{Kinds: []galley.EventKind{galley.EventPublished}})
		Equal(Map(published, func(e galley.Event) string { return fmt.Sprint(e.Ref, e.Version) }), want)
		Equal(e.AllSchedules(), nil)
	})
}
