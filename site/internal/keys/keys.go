// Package keys makes the keys of sites, and TLS settings that trust those keys and nothing else.
package keys

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"runtime"
	"strings"
)

// Public is a public key as a plan has it. Its prefix is its version.
type Public string

const (
	publicPrefix = "ed25519:"
	fileHeading  = "dsa site key, version 1" // PEM passes over it
	pemType      = "PRIVATE KEY"
)

func publicOf(key ed25519.PublicKey) Public {
	return Public(publicPrefix + base64.RawURLEncoding.EncodeToString(key))
}

// ParsePublic does not quote what it refuses, which may be a private key.
func ParsePublic(text string) (Public, error) {
	encoded, known := strings.CutPrefix(strings.TrimSpace(text), publicPrefix)
	key, err := base64.RawURLEncoding.Strict().DecodeString(encoded)
	if !known || err != nil || len(key) != ed25519.PublicKeySize {
		return "", errors.New("it is not a public key as `dsabench site key` prints one, which is " + publicPrefix + " and 43 characters")
	}
	return publicOf(key), nil
}

// Private is a site's key.
type Private struct {
	ed25519.PrivateKey
	Exposed bool // other users may read its file
}

// Public is its public half.
func (k Private) Public() Public { return publicOf(k.PrivateKey.Public().(ed25519.PublicKey)) }

// Create writes a new key to a new file, which only its owner may read.
func Create(path string) (Public, error) {
	public, private, err := ed25519.GenerateKey(nil)
	if err != nil {
		return "", err
	}
	der, err := x509.MarshalPKCS8PrivateKey(private)
	if err != nil {
		return "", err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, fs.ErrExist) {
		return "", exists(path)
	} else if err != nil {
		return "", err
	}
	_, err = file.Write(append([]byte(fileHeading+"\n"), pem.EncodeToMemory(&pem.Block{Type: pemType, Bytes: der})...))
	if err = errors.Join(err, file.Sync(), file.Close()); err != nil {
		return "", errors.Join(err, os.Remove(path))
	}
	return publicOf(public), nil
}

func exists(path string) error {
	err := fmt.Errorf("%s: %w, and a key is never written over anything", path, fs.ErrExist)
	if info, statErr := os.Stat(path); statErr == nil && info.Mode().IsRegular() && info.Size() < 1<<10 {
		if old, loadErr := Load(path); loadErr == nil {
			return fmt.Errorf("%w; its public key is %s", err, old.Public())
		}
	}
	return err
}

// Load reads a key's file.
func Load(path string) (Private, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return Private{}, err
	}
	heading, _, _ := strings.Cut(string(text), "\n")
	if block, _ := pem.Decode(text); block != nil && block.Type == pemType && strings.TrimSpace(heading) == fileHeading {
		parsed, _ := x509.ParsePKCS8PrivateKey(block.Bytes)
		if key, ok := parsed.(ed25519.PrivateKey); ok {
			info, err := os.Stat(path)
			return Private{key, err == nil && runtime.GOOS != "windows" && info.Mode().Perm()&0o077 != 0}, nil
		}
	}
	return Private{}, fmt.Errorf("%s is not a private key of version 1, as `dsabench site key` writes one", path)
}

// TLS returns settings for either end of a link, which accept a peer only if admit does. TLS 1.3 proves that
// the peer holds the key of its certificate. Nothing else in that is read, so it needs no authority and never expires.
func (k Private) TLS(admit func(Public) error) (*tls.Config, error) {
	template := new(x509.Certificate)
	der, err := x509.CreateCertificate(rand.Reader, template, template, k.PrivateKey.Public(), k.PrivateKey)
	return &tls.Config{
		Certificates: []tls.Certificate{{Certificate: [][]byte{der}, PrivateKey: k.PrivateKey}},
		MinVersion:   tls.VersionTLS13, ClientAuth: tls.RequireAnyClientCert, SessionTicketsDisabled: true,
		InsecureSkipVerify: true, // of the chain, in whose place VerifyConnection checks the key
		VerifyConnection:   func(state tls.ConnectionState) error { return admit(OfPeer(state)) },
	}, err
}

// OfPeer is empty if the peer has no key of our kind.
func OfPeer(state tls.ConnectionState) Public {
	if len(state.PeerCertificates) > 0 {
		if key, ok := state.PeerCertificates[0].PublicKey.(ed25519.PublicKey); ok {
			return publicOf(key)
		}
	}
	return ""
}
