package cluster

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"math/big"
	"net"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nkeys"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// requireGuarded requires that a run fails as the site stands, and works once the connection is changed.
func (s *site) requireGuarded(admit func(*Connection)) {
	if s.dialError() == nil {
		s.Fatal("the server let a stranger in")
	}
	admit(&s.connection)
	s.worker(mcdsl.NewRegistry())
	spec := s.plainSpec()
	s.requireLocalBits(spec, <-s.start(spec))
}

func TestCredentialsFile(t *testing.T) {
	operator := must(nkeys.CreateOperator())
	account := must(nkeys.CreateAccount())
	user := must(nkeys.CreateUser())
	desk := jwt.NewAccountClaims(must(account.PublicKey()))
	desk.Limits.DiskStorage = jwt.NoLimit
	system := jwt.NewAccountClaims(must(must(nkeys.CreateAccount()).PublicKey()))
	operatorFile := save(t, []byte(must(jwt.NewOperatorClaims(must(operator.PublicKey())).Encode(operator))))
	const config = "operator: %q\nsystem_account: %s\nresolver: MEMORY\nresolver_preload {%[2]s: %q, %s: %q}"
	s := newSiteWith(t, jetStream+fmt.Sprintf(config,
		operatorFile, system.Subject, must(system.Encode(operator)), desk.Subject, must(desk.Encode(operator))))
	token := must(jwt.NewUserClaims(must(user.PublicKey())).Encode(account))
	s.requireGuarded(func(c *Connection) { c.Credentials = save(t, must(jwt.FormatUserConfig(token, must(user.Seed())))) })
}

func TestMutualTLS(t *testing.T) {
	key := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	template := &x509.Certificate{
		SerialNumber:          big.NewInt(1),
		NotAfter:              time.Now().Add(time.Hour),
		IPAddresses:           []net.IP{net.IPv4(127, 0, 0, 1)},
		IsCA:                  true,
		BasicConstraintsValid: true,
	}
	savePEM := func(kind string, content []byte) string {
		return save(t, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: content}))
	}
	certificate := savePEM("CERTIFICATE", must(x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)))
	private := savePEM("PRIVATE KEY", must(x509.MarshalPKCS8PrivateKey(key)))
	s := newSiteWith(t, jetStream+
		fmt.Sprintf("tls {cert_file: %q, ca_file: %[1]q, key_file: %q, verify: true, timeout: 30}", certificate, private))
	s.requireGuarded(func(c *Connection) { c.Authority, c.Certificate, c.Key = certificate, certificate, private })
}

func TestSecretsAreNeverPrinted(t *testing.T) {
	s := newSiteWith(t, jetStream+"authorization {user: desk, password: hunter2, timeout: 30}")
	host := strings.TrimPrefix(s.connection.URL, "nats://")
	for _, secret := range []string{
		"nats://desk:hunter3", "hunter3", "nats://desk:hunter/3",
		"nats://desk:hunter 3", "nats://desk:hunter3%", `nats://desk:hunter"3`,
	} {
		_, err := Dial(t.Context(), Connection{URL: secret + "@" + host}, mcdsl.NewRegistry(), s.say)
		if err == nil || strings.Contains(err.Error(), "hunter") {
			t.Errorf("got %v", err)
		}
	}
	s.requireGuarded(func(c *Connection) { c.URL = "nats://desk:hunter2@" + host })
	if s.heard("hunter") {
		t.Error("a password was logged")
	}
}

// manualsConfig is the server configuration that the manual gives, with a test's own folder.
func manualsConfig(t *testing.T) string {
	manual := string(must(os.ReadFile("../../../docs/books-and-clusters.md")))
	block := regexp.MustCompile("(?s)```conf\n(.*?)```").FindStringSubmatch(manual)
	if block == nil || !strings.Contains(block[1], "/var/lib/nats") {
		t.Fatal("the manual has no configuration that stores under /var/lib/nats")
	}
	return strings.ReplaceAll(block[1], "/var/lib/nats", "STORE")
}

func (s *site) logInAsDesk() {
	s.connection.URL = strings.Replace(s.connection.URL, "://", "://desk:change-me@", 1)
}

// pastFlowControl is a size at which the server waits for the reader of a blob to say that it is keeping up.
const pastFlowControl = 3 << 20

func TestTheManualsConfigurationSuffices(t *testing.T) {
	s := newSiteWith(t, manualsConfig(t))
	s.logInAsDesk()
	s.worker(mcdsl.NewRegistry())
	s.requireBothWays(s.bulkySpec(pastFlowControl))
	if s.heard("denies") {
		t.Error("something was denied")
	}
}

func TestEachOfTheManualsPermissionsIsNeededAndIsNamedIfMissing(t *testing.T) {
	t.Parallel()
	config := manualsConfig(t)
	for _, at := range regexp.MustCompile(`"([\w$.]+\.)>"`).FindAllStringSubmatchIndex(config, -1) {
		prefix := config[at[2]:at[3]]
		t.Run(prefix, func(t *testing.T) {
			if !strings.Contains(permissions, prefix+">") {
				t.Error("the message that lists the permissions lacks this one")
			}
			s := newSiteWith(t, config[:at[0]]+`"other"`+config[at[1]:])
			s.logInAsDesk()
			s.serve(mcdsl.NewRegistry(), s.connection)
			c, err := Dial(t.Context(), s.connection, mcdsl.NewRegistry(), s.say)
			if err == nil {
				defer c.Close()
				err = (<-spread(t.Context(), c, s.bulkySpec(pastFlowControl), engine.Options{})).err
			}
			if err == nil { // A run of one job can end before the server has refused to hear that it is done.
				s.until("the client learns of it", func() bool { return c.link.alive.Err() != nil })
				err = context.Cause(c.link.alive)
			}
			s.requireFailure(err, ` to "`+prefix)
		})
	}
}
