// Package xlsx lets package dataset read Excel's workbooks. Import it for that effect:
//
//	import _ "github.com/dsa/dsa/dataset/xlsx"
//
// It stands apart so that other programs need not link it.
package xlsx

import (
	"archive/zip"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"net/url"
	"path"
	"strings"

	"github.com/dsa/dsa/dataset/internal/cells"
	"github.com/dsa/dsa/internal/mem"
)

func init() { cells.OpenWorkbook = open }

// A sheet unpacks to about ten times its size.
const (
	mostUnpacked = 4 << 30
	mostRatio    = 100 // once it is past…
	grace        = 64 << 20
)

// workbook is what its sheets have in common.
type workbook struct {
	parts  map[string]*zip.File // by partName
	limit  float64              // on the bytes of the parts, and of a sheet as text
	names  []string
	sheets []*zip.File

	strings     []string
	styles      []style
	from1904    bool
	calculation calculation
}

const damage cells.Damage = "workbook"

func open(r *io.SectionReader) (_ cells.Workbook, err error) {
	defer damage.Recover(&err)
	archive, err := zip.NewReader(r, r.Size())
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // no path is opened
		return nil, damage.Describe(err)
	}
	w := &workbook{parts: map[string]*zip.File{}, limit: min(max(grace, mostRatio*float64(r.Size())), mostUnpacked)}
	var unpacked float64 // by the archive's directory, which package zip holds the parts to
	for _, f := range archive.File {
		w.parts[partName("/", f.Name)], unpacked = f, unpacked+float64(f.UncompressedSize64)
	}
	if unpacked > w.limit {
		return nil, fmt.Errorf("the workbook unpacks to %s, and the limit for one of its size is %s; save the sheet as CSV", mem.Format(unpacked), mem.Format(w.limit))
	}
	if err = w.readParts(); err != nil && !errors.Is(err, mem.ErrTooLarge) {
		err = damage.Describe(err)
	}
	return w, err
}

func (w *workbook) Sheets() []string { return w.names }

// partName resolves a target against a folder. Names match in any letter case.
func partName(folder, target string) string {
	if plain, err := url.PathUnescape(target); err == nil {
		target = plain
	}
	if target = strings.ToLower(strings.ReplaceAll(target, `\`, "/")); path.IsAbs(target) {
		folder = "/"
	}
	return path.Join(folder, target)
}

// decode leaves v as it is if the part is absent.
func (w *workbook) decode(name string, v any) error {
	f := w.parts[name]
	if f == nil {
		return nil
	}
	if err := mem.Check("the workbook", 2*float64(f.UncompressedSize64)); err != nil { // lists grow
		return err
	}
	r, err := f.Open() // closing it would only return a buffer to a pool
	if err == nil {
		err = xml.NewDecoder(r).Decode(v)
	}
	if err == nil {
		_, err = io.Copy(io.Discard, r) // the checksum is tested at the end
	}
	return err
}

// links has the parts that a part refers to, by id and by the last word of their type.
type links struct{ byID, byType map[string]string }

func (w *workbook) linksOf(name string) (links, error) {
	var list struct {
		Relationship []struct {
			ID           string `xml:"Id,attr"`
			Type, Target string `xml:",attr"`
		}
	}
	folder, base := path.Split(name)
	err := w.decode(folder+"_rels/"+base+".rels", &list)
	l := links{map[string]string{}, map[string]string{}}
	for _, link := range list.Relationship {
		target, kind := partName(folder, link.Target), path.Base(link.Type)
		if l.byID[link.ID], l.byType[kind] = target, target; kind == "chartsheet" {
			l.byID[link.ID] = noCells
		}
	}
	return l, err
}

const noCells = "a chart"

// readParts reads all but the sheets, which it lists.
func (w *workbook) readParts() error {
	root, err := w.linksOf("/")
	if err != nil {
		return err
	}
	var book struct {
		Properties struct {
			From1904 bool `xml:"date1904,attr"`
		} `xml:"workbookPr"`
		Sheets []struct {
			Name string `xml:"name,attr"`
			ID   string `xml:"id,attr"`
		} `xml:"sheets>sheet"`
		Calculation calculation `xml:"calcPr"`
	}
	name := cmp.Or(root.byType["officeDocument"], "/xl/workbook.xml")
	if w.parts[name] == nil {
		return fmt.Errorf("the part %s is absent", name)
	}
	links, err := w.linksOf(name)
	if err := cmp.Or(err, w.decode(name, &book)); err != nil {
		return err
	}
	w.from1904, w.calculation = book.Properties.From1904, book.Calculation
	for _, sheet := range book.Sheets {
		switch target := links.byID[sheet.ID]; {
		case sheet.ID == "" || target == noCells:
		case w.parts[target] == nil:
			return fmt.Errorf("the sheet %s is absent", sheet.Name)
		default:
			w.names, w.sheets = append(w.names, unescape(sheet.Name)), append(w.sheets, w.parts[target])
		}
	}
	var shared struct {
		Items []richText `xml:"si"`
	}
	if err := w.decode(cmp.Or(links.byType["sharedStrings"], "/xl/sharedstrings.xml"), &shared); err != nil {
		return err
	}
	for _, item := range shared.Items {
		w.strings = append(w.strings, string(item))
	}
	if target := links.byType["styles"]; target != "" && w.parts[target] == nil { // dates would pass for numbers
		return fmt.Errorf("the part %s is absent", target)
	}
	return w.readStyles(cmp.Or(links.byType["styles"], "/xl/styles.xml"))
}
