package sqlstore

import (
	"context"

	"github.com/galley/galley/store"
)

type branches struct{ *tx }

const (
	branchState    columns = "id, owner, description, state, created_at, closed_at"
	branchColumns          = branchState + ", name"
	selectBranches         = "SELECT " + string(branchColumns) + " FROM galley_branches"
)

func branchFields(b *store.Branch) []any {
	return []any{text{&b.ID}, text{&b.Owner}, text{&b.Description}, text{&b.State}, micros{&b.CreatedAt}, micros{&b.ClosedAt}, text{&b.Name}}
}

func (t branches) Insert(ctx context.Context, b store.Branch) error {
	return t.insertNew(ctx, branchColumns.insertCurrent("galley_branches"), branchFields(&b)...)
}

func (t branches) Update(ctx context.Context, b store.Branch) error {
	return t.do(ctx, branchState.update("galley_branches")+" WHERE name = ?", branchFields(&b)...)
}

func (t branches) Get(ctx context.Context, name string, lock store.Lock) (store.Branch, error) {
	return one(ctx, t.tx, branchFields, selectBranches+" WHERE name = ? "+t.dialect.RowLocks[lock], name)
}

func (t branches) List(ctx context.Context, f store.BranchFilter) ([]store.Branch, error) {
	q := t.build(selectBranches+" WHERE name > ?", f.After)
	if len(f.Names) > 0 {
		q.inStrings("AND name", f.Names)
	}
	q.when(f.State != "", "AND state = ?", f.State).when(f.Owner != "", "AND owner = ?", f.Owner).add("ORDER BY name").limit(f.Limit)
	return all(ctx, t.tx, branchFields, q.text, q.args...)
}

func (t branches) Delete(ctx context.Context, name string) error {
	return t.do(ctx, "DELETE FROM galley_branches WHERE name = ?", name)
}

type reviews struct{ *tx }

const reviewColumns columns = "branch, seq, reviewer, requested_by, requested_at, message, decision, comment, decided_at, seen"

func reviewFields(r *store.Review) []any {
	return []any{
		text{&r.Branch}, num(&r.Seq), text{&r.Reviewer}, text{&r.RequestedBy}, micros{&r.RequestedAt}, text{&r.Message},
		text{&r.Decision}, text{&r.Comment}, micros{&r.DecidedAt}, text{&r.Seen},
	}
}

func (t reviews) Put(ctx context.Context, r store.Review) error {
	return t.do(ctx, reviewColumns.upsert("galley_reviews", 2), reviewFields(&r)...)
}

func (t reviews) List(ctx context.Context, branch string) ([]store.Review, error) {
	return all(ctx, t.tx, reviewFields, "SELECT "+string(reviewColumns)+" FROM galley_reviews WHERE branch = ? ORDER BY seq", branch)
}

func (t reviews) Delete(ctx context.Context, branch string) (int, error) {
	return t.exec(ctx, "DELETE FROM galley_reviews WHERE branch = ?", branch)
}
