package galley_test

import (
	"context"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

func pngUploads(data ...string) []galley.Upload {
	return Map(data, func(d string) galley.Upload {
		return galley.Upload{Kind: "illustration", MediaType: "image/png", Data: []byte(d)}
	})
}

func (e env) attachPNG(ref galley.Ref, version int, data string) galley.AttachmentInfo {
	return Must(e.Attachments().Add(e.ctx, ref, version, pngUploads(data)[0]))
}

func (e env) attachedTo(ref galley.Ref, version int) []galley.AttachmentInfo {
	return Must(e.Attachments().List(e.ctx, ref, version, &galley.AttachmentListOptions{Limit: 1000})).Items
}

func (e env) attachedBytes(ref galley.Ref, version int) []string {
	return Map(e.attachedTo(ref, version), func(a galley.AttachmentInfo) string {
		return string(Must(e.Attachments().Get(e.ctx, ref, version, a.ID)).Data)
	})
}

// refusingTo returns another store, in which nobody may take one action on one key.
func (e env) refusingTo(action galley.Action, k string) env {
	return e.open(galley.Config{Collections: []galley.Collection{{Name: "posts"}}, Authorize: func(_ context.Context, a galley.Access) error {
		if a.Action == action && a.Ref.Key == k {
			return errHost
		}
		return nil
	}})
}

func TestAttachmentsOnAVersion(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		files, fr := e.Attachments(), in("fr", hello)
		e.create(hello, "1")
		e.create(fr, "un")
		prompt := map[string]string{"prompt": "a cat\x00", "negative_prompt": "dogs", "steering": "https://example.com/a.png"}
		upload := galley.Upload{Kind: "cover", MediaType: "image/png", Metadata: prompt, Data: []byte("abc")}
		cover := Must(files.Add(e.ctx, hello, 1, upload))
		Equal(cover, galley.AttachmentInfo{
			ID: cover.ID, Ref: hello, Version: 1, Kind: "cover", MediaType: "image/png", Metadata: prompt, Size: 3, Author: "editor-1",
			Checksum: "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad", CreatedAt: cover.CreatedAt,
		})
		Equal(Must(files.Add(e.ctx, hello, 1, upload)), cover)
		Equal(Must(files.Get(e.ctx, hello, 1, cover.ID)), galley.Attachment{AttachmentInfo: cover, Data: []byte("abc")})
		empty := Must(files.Add(e.ctx, hello, 1, galley.Upload{}))
		Equal(empty.MediaType, "application/octet-stream")
		Equal(e.attachedBytes(hello, 1), []string{"abc", ""})
		Equal(Must(files.List(e.ctx, hello, 1, &galley.AttachmentListOptions{Kind: "cover"})).Items, []galley.AttachmentInfo{cover})

		french := e.attachPNG(fr, 1, "abc")
		e.save(hello, "2")
		cover.Version, empty.Version = 2, 2
		first := Must(files.ListAll(e.ctx, hello, &galley.AttachmentListOptions{Limit: 2}))
		rest := Must(files.ListAll(e.ctx, hello, &galley.AttachmentListOptions{Cursor: first.Next}))
		Equal(append(first.Items, rest.Items...), []galley.AttachmentInfo{cover, empty, french})

		OK(files.Remove(e.ctx, hello, 2, empty.ID))
		Equal(e.count("SELECT count(*) FROM galley_files"), 2)
		OK(files.Remove(e.ctx, hello, 1, empty.ID))
		Equal(e.count("SELECT count(*) FROM galley_files"), 1)
		Is(files.Remove(e.ctx, hello, 1, empty.ID), galley.ErrNotFound, "no attachment")
		Is(files.Remove(e.ctx, hello, 1, ""), galley.ErrInvalid)
		Is(Err(files.Add(e.ctx, hello, 3, upload)), galley.ErrNotFound, "no version 3")
		Is(Err(files.Add(e.ctx, hello, 1, galley.Upload{Data: make([]byte, 64<<20+1)})), galley.ErrTooLarge, "67108864")
		for _, bad := range []string{"png", "image/png\r\nX: y"} {
			Is(Err(files.Add(e.ctx, hello, 1, galley.Upload{MediaType: bad})), galley.ErrInvalid, "media type")
		}

		e.rollback(hello, 1)
		reader, writer := e.refusingTo(galley.ActionReadDraft, "hello"), e.refusingTo(galley.ActionPublish, "hello")
		Equal(reader.attachedBytes(hello, 1), []string{"abc"})
		Is(Err(reader.Attachments().Get(e.ctx, hello, 2, cover.ID)), galley.ErrForbidden)
		Is(Err(writer.Attachments().Add(e.ctx, hello, 1, galley.Upload{})), galley.ErrForbidden)

		*e.damaged = true
		e.sound()
		OK(e.exec("UPDATE galley_files SET data = $1", []byte("abd")))
		Equal(len(e.attachedTo(hello, 1)), 1)
		Is(Err(files.Get(e.ctx, hello, 1, cover.ID)), galley.ErrCorrupt)
	})
}

func TestAttachingToAPastPublicationCountsAsPublishing(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		e.create(hello, "1")
		e.publish(hello)
		e.save(hello, "2")
		e.publish(hello)
		Is(Err(e.refusingTo(galley.ActionPublish, "hello").Attachments().Add(e.ctx, hello, 1, pngUploads("x")[0])), galley.ErrForbidden)
	})
}
