package galley

import (
	"cmp"
	"context"

	"github.com/galley/galley/store"
)

func (t *txn) eachSchedule(ctx context.Context, visit func(context.Context, store.Schedule) error) error {
	for filter := (store.ScheduleFilter{Limit: batchSize}); ; {
		found, err := t.Schedules().List(ctx, filter, store.LockNone)
		if err != nil || len(found) == 0 {
			return err
		}
		if err := each(ctx, found, visit); err != nil {
			return err
		}
		filter.After = lastOf(found)
	}
}

// inspectSchedules finds those that could never run.
func (t *txn) inspectSchedules(ctx context.Context, found func([]finding)) error {
	return t.eachSchedule(ctx, func(_ context.Context, s store.Schedule) error {
		if d, err := scheduleDetailsOf(s); cmp.Or(err, d.check(s.Branch, len(s.Items))) != nil {
			v := Violation{
				Invariant: InvariantResolves, Record: "schedule " + s.ID, Repairable: true,
				Message: "it does not say what to do, or to what; a repair cancels it, so schedule it again",
			}
			found([]finding{{Violation: v, fix: func(ctx context.Context, t *txn) error { return t.cancel(ctx, s) }}})
		}
		return nil
	})
}
