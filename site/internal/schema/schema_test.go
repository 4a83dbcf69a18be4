package schema

import (
	"context"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/site/internal/wire"
)

// FuzzWhatAPeerTells has a site agree with whatever another says of its columns. Package site tests honest ones.
func FuzzWhatAPeerTells(f *testing.F) {
	const most = 100 // columns
	var owns []*Own
	for _, text := range []string{
		"n,w,b,e,y\n1,x,TRUE,,p\n,y,FALSE,,q\n3,,TRUE,,p\n4,x,,,q\n", "e,b,w,n,y\n1,no,z,$2,p\n2,TRUE,z,$3,q\n",
		"9,2.5,3,4,0\n5,6,7,8,1\n", "9,2.5,3,4,0\n5,,7,8,1\n", "1 1:1 3:2\n0 2:1\n", "1 0:1 3:2\n0 2:1\n",
	} {
		set := testenv.Must(dataset.Read(context.Background(), strings.NewReader(text), "data", dataset.Options{Mixed: true, Header: map[byte]string{'n': "yes", 'e': "yes"}[text[0]]}))(f)
		owns = append(owns, testenv.Must(Survey(set, nil, true, 1))(f))
	}
	names := []string{"a", "b"}
	for _, peer := range owns {
		m := testenv.Must(NewMatch(names[:1], []*wire.Description{peer.Description}, most))(f)
		for k := range 2 * len(owns) {
			f.Add(uint8(k), testenv.Must(proto.Marshal(peer.Description))(f), testenv.Must(proto.Marshal(m.Contents(0, peer)))(f))
		}
	}
	f.Fuzz(func(t *testing.T, k uint8, description, contents []byte) {
		own, site := owns[int(k/2)%len(owns)], int(k%2)
		descriptions, told := []*wire.Description{{}, {}}, []*wire.Contents{{}, {}}
		if wire.Unmarshal(description, descriptions[1-site], most) != nil || wire.Unmarshal(contents, told[1-site], most) != nil {
			return
		}
		descriptions[site] = own.Description
		m, err := NewMatch(names, descriptions, most)
		if err != nil {
			return
		}
		told[site] = m.Contents(site, own)
		a, err := m.Agree(told)
		if err != nil {
			return
		}
		if classes, places, err := a.Classes(own); err == nil && (len(classes) < 2 || len(places) != own.Rows) {
			t.Errorf("the classes are %q", classes)
		}
		set := testenv.Must(a.Convert(site, own, dataset.Reading{}))(t)
		if rows, features := set.Samples.Dims(); rows != own.Rows || features != a.Features {
			t.Errorf("there are %d rows of %d features", rows, features)
		}
		testenv.OK(t, set.Samples.Validate())
	})
}
