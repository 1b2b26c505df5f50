// Handbook takes a design handbook through branch, review, requested changes,
// approval and release, then a second update and a revert. It uses an in-memory
// database. item.go has the collection and its rules.
package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"strings"

	"github.com/galley/galley"
	"github.com/galley/galley/store/sqlite"
)

func on(branch, key string) galley.Ref {
	return galley.Ref{Collection: "items", Key: key, Branch: branch}
}

func because(message string) *galley.SaveOptions { return &galley.SaveOptions{Message: message} }

func main() {
	ctx := context.Background()
	st := must(galley.Open(ctx, must(sqlite.Open(ctx, sqlite.Memory)), galley.Config{Collections: []galley.Collection{items}}))
	defer st.Close()
	designer := galley.WithActor(ctx, galley.Actor{ID: "designer-1", Teams: []string{"design"}})
	reviewer := galley.WithActor(ctx, galley.Actor{ID: "reviewer-1", Teams: []string{"design"}})
	linter := galley.WithActor(ctx, galley.Actor{ID: "token-linter", System: true})

	fmt.Println("1. designer-1 writes two items on a branch, shares them with the team, and asks for a review.")
	must(st.Branches().Create(designer, "buttons", &galley.BranchOptions{Description: "How buttons look"}))
	palette := Item{Type: "asset", Title: "Colour Palette", Format: "structured", Body: map[string]string{"primary": "#0b57d0"}}
	must(st.Drafts().Create(designer, on("buttons", "palette"), palette, &galley.CreateOptions{SaveOptions: *because("Add the palette")}))
	guide := Item{
		Type: "guideline", Title: "Buttons & Links", Category: "Components", Tags: []string{"controls"}, Format: "markdown",
		Description: "When to use which.", Body: "Use one primary button a screen.\nMake it 32 px high.\n",
	}
	d := must(st.Drafts().Create(designer, on("buttons", "buttons"), guide, &galley.CreateOptions{SaveOptions: galley.SaveOptions{
		Message: "Add the guideline", References: []galley.Reference{{Kind: galley.ReferenceEmbed, To: on("", "palette")}},
	}}))
	for _, key := range []string{"palette", "buttons"} {
		if err := st.Documents().SetAudience(designer, on("", key), galley.Audience{Visibility: galley.VisibilityTeam}, nil); err != nil {
			log.Fatal(err)
		}
	}
	fmt.Printf("   reviewer-1 sees %d items there, and a visitor %d\n",
		must(st.Count(reviewer, "items", &galley.Query{Branch: "buttons"})), must(st.Count(ctx, "items", &galley.Query{Branch: "buttons"})))
	status := must(st.Reviews().Request(designer, "buttons", []string{"reviewer-1"}, nil))
	inbox(reviewer, st)

	fmt.Println("2. reviewer-1 requests changes, so it cannot be released.")
	must(st.Reviews().RequestChanges(reviewer, "buttons", status.Token, "32 px is too small to touch."))
	_, err := st.Branches().Release(designer, "buttons", nil)
	refused(err)

	fmt.Println("3. designer-1 makes the change, reviewer-1 approves, and both items go live together.")
	guide.Body = "Use one primary button a screen.\nMake it 44 px high.\n"
	must(st.Drafts().Save(designer, d.Ref, d.Token, guide, because("Enlarge the target")))
	approveAndRelease(designer, reviewer, st, "buttons")
	inbox(designer, st)

	fmt.Println("4. What is published is locked on main.")
	d = must(st.Drafts().Get(designer, on("", "buttons")))
	_, err = st.Drafts().Save(designer, d.Ref, d.Token, guide, because("A quick fix"))
	refused(err)

	fmt.Println("5. A second update comes from a program, and knows its lineage.")
	must(st.Branches().Create(linter, "units", &galley.BranchOptions{Owner: "designer-1"}))
	d = must(st.Drafts().Get(linter, on("units", "buttons")))
	guide.Body = "Use one primary button a screen.\nMake it 2.75 rem high.\n"
	must(st.Drafts().Save(linter, d.Ref, d.Token, guide, because("Use relative units")))
	for _, c := range must(st.Branches().Changes(reviewer, "units", nil)).Items {
		fmt.Printf("   %s version %d comes from version %d on main\n", c.Ref, c.Version, c.Fork)
		changes := must(st.Versions().Diff(reviewer, galley.Point{Ref: c.Ref, Live: true}, galley.Point{Ref: c.Ref}))
		fmt.Println("   " + strings.ReplaceAll(strings.TrimSpace(changes.Unified()), "\n", "\n   "))
	}
	approveAndRelease(designer, reviewer, st, "units")
	for _, a := range must(st.Versions().Blame(designer, galley.Point{Ref: on("", "buttons")})) {
		if a.Path == "/body" {
			fmt.Printf("   line %d is by %s, in version %d on %s\n", a.Line, a.Author, a.Version, a.Branch)
		}
	}

	fmt.Println("6. A revert is reviewed like any other change.")
	must(st.Branches().Create(designer, "revert", nil))
	d = must(st.Drafts().Get(designer, on("revert", "buttons")))
	must(st.Drafts().Restore(designer, d.Ref, d.Token, 1, &galley.RestoreOptions{Message: "Go back to pixels"}))
	approveAndRelease(designer, reviewer, st, "revert")

	fmt.Println("7. The history keeps every step.")
	for _, v := range must(st.Versions().List(designer, on("", "buttons"), nil)).Items {
		fmt.Printf("   version %d: %q, from version %d on %s, live=%t\n", v.Number, v.Message, v.MergedFrom.Version, v.MergedFrom.Branch, v.Live)
	}
	fmt.Printf("   a deep check finds %d violations\n", len(must(st.Check(ctx, &galley.CheckOptions{Deep: true})).Violations))
}

func approveAndRelease(author, reviewer context.Context, st *galley.Store, branch string) {
	status := must(st.Reviews().Request(author, branch, []string{"reviewer-1"}, nil))
	must(st.Reviews().Approve(reviewer, branch, status.Token, "Good to go."))
	for _, live := range must(st.Branches().Release(author, branch, nil)).Snapshots {
		var item Item
		if err := live.Decode(&item); err != nil {
			log.Fatal(err)
		}
		fmt.Printf("   live: /%s, snapshot %d: %q\n", item.Slug, live.Number, item.Body)
	}
}

func inbox(user context.Context, st *galley.Store) {
	for _, n := range must(st.Notifications().List(user, &galley.NotificationListOptions{Unread: true})).Items {
		fmt.Printf("   %s is told: %s on %s by %s\n", galley.ActorFrom(user).ID, n.Kind, n.Ref.Branch, n.Actor)
	}
}

func refused(err error) {
	if !errors.Is(err, galley.ErrForbidden) {
		log.Fatalf("want a refusal, got %v", err)
	}
	fmt.Println("  ", err)
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
