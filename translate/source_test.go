package translate_test

import (
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

func priced(price int) object {
	p := page("Hi", "Body")
	p["price"] = price
	return p
}

func (e env) liveField(ref galley.Ref, name string) any {
	var o object
	OK(Must(e.st.Snapshots().Live(e.ctx, ref)).Decode(&o))
	return o[name]
}

func (e env) attach(ref galley.Ref, kind string) {
	Must(e.st.Attachments().Add(e.ctx, ref, Must(e.st.Drafts().Get(e.ctx, ref)).Version, galley.Upload{Kind: kind, Data: []byte(kind)}))
}

func (e env) files(ref galley.Ref, version int) []string {
	return Map(Must(e.st.Attachments().List(e.ctx, ref, version, nil)).Items, func(a galley.AttachmentInfo) string { return a.Kind })
}

func (e env) liveFiles(ref galley.Ref) []string {
	return e.files(ref, Must(e.st.Snapshots().Live(e.ctx, ref)).Version)
}

func (e env) approve(branch string) {
	status := Must(e.st.Reviews().Request(e.ctx, branch, []string{"reviewer"}, nil))
	Must(e.st.Reviews().Approve(e.as("reviewer").ctx, branch, status.Token, ""))
}

func (e env) releaseApproved(branch string) error {
	e.approve(branch)
	return Err(e.st.Branches().Release(e.ctx, branch, nil))
}

// retitled releases a page and its French through a review, and assembles another French title on branch b.
func (e env) retitled() galley.Ref {
	first := e.branch("first")
	e.write(on("first", home), priced(1))
	e.fill(first)
	e.assemble(first)
	OK(e.releaseApproved("first"))
	b := e.branch("b")
	e.edit(b, titleKey, "Salut")
	e.assemble(b)
	return b
}

func TestAReleaseDoesNotBringBackASourceThatWasRolledBack(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		b := e.translated()
		e.ship(home, page("Hi", "Wrong"))
		e.fill(b)
		e.assemble(b)
		Must(e.st.Snapshots().Publish(e.ctx, home, galley.Force, &galley.PublishOptions{Version: 1}))
		Is(Err(e.tryRelease()), galley.ErrConflict, "assemble")
		Equal(e.live(fr), "Salut, Corps")
	})
}

func TestANewTranslationIsReleasedWithTheLiveSource(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.ship(home, priced(1))
		b := e.branch("b")
		e.fill(b)
		e.assemble(b)
		e.ship(home, priced(10))
		Must(e.tryRelease())
		Equal(e.liveField(fr, "price"), any(10.0))
	})
}

func TestATranslationOfAMergedSourceIsReleasedWithTheLiveOne(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		b := e.translated()
		e.write(on("b", home), page("Hello", "Body"))
		e.merge()
		e.edit(b, titleKey, "Bonjour")
		e.assemble(b)
		later := page("Hello", "Body")
		later["price"] = 2
		e.ship(home, later)
		Must(e.tryRelease())
		Equal([]any{e.live(fr), e.liveField(fr, "price")}, []any{"Bonjour, Corps", 2.0})
	})
}

func TestATranslationIsWithheldWhenItsSourceIsTakenDown(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.retitled()
		OK(e.st.Snapshots().Unpublish(e.ctx, on("b", home), nil))
		Must(e.tryRelease())
		Equal([]string{e.live(home), e.live(fr), e.get(fr).Units[0].Text}, []string{"", "", "Salut"})
	})
}

func TestAFileRemovedFromTheSourceStaysOutOfItsTranslation(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.write(home, page("Hi", "Body"))
		e.attach(home, "unlicensed")
		b := e.translated()
		e.edit(b, titleKey, "Bonjour")
		e.assemble(b)
		Equal(e.liveFiles(fr), []string{"unlicensed"})
		Must(e.st.Drafts().Save(e.ctx, home, galley.Force, page("Hi", "Other"), &galley.SaveOptions{Attachments: []galley.Upload{}}))
		e.ship(home, page("Hi", "Body"))
		e.publish(fr)
		Must(e.tryRelease())
		Equal(e.live(fr), "Bonjour, Corps")
		Equal(e.liveFiles(fr), nil)
	})
}

func TestAReviewedTranslationIsReleasedWithASourceThatChangedAfterIt(t *testing.T) {
	each(t, galley.Collection{RequireReview: true}, func(e env) {
		e.retitled()
		e.write(on("b", home), priced(2))
		OK(e.releaseApproved("b"))
		Equal([]any{e.live(fr), e.liveField(home, "price")}, []any{"Salut, fr:Body", 2.0})
	})
}

func TestAReleaseKeepsAFileAddedToALiveTranslation(t *testing.T) {
	for name, reviewed := range map[string]bool{"reviewed": true, "unreviewed": false} {
		t.Run(name, func(t *testing.T) {
			each(t, galley.Collection{RequireReview: reviewed}, func(e env) {
				b := e.retitled()
				c := e.branch("c")
				e.edit(c, bodyKey, "Corps")
				e.assemble(c)
				e.attach(c, "late")
				OK(e.releaseApproved("c"))
				e.update()
				e.assemble(b)
				OK(e.releaseApproved("b"))
				Equal(e.live(fr), "Salut, Corps")
				Equal(e.liveFiles(fr), []string{"late"})
			})
		})
	}
}

func TestAReleaseKeepsTheFileOfATranslationsPendingDraft(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.retitled()
		e.edit(fr, bodyKey, "Corps")
		e.assemble(fr)
		e.attach(fr, "pending")
		Must(e.tryRelease())
		Equal(e.live(fr), "Salut, fr:Body")
		Equal([][]string{e.liveFiles(fr), e.files(fr, Must(e.st.Drafts().Get(e.ctx, fr)).Version)}, [][]string{nil, {"pending"}})
	})
}
