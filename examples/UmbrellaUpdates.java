import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayInputStream;
import java.net.URLDecoder;
import java.security.GeneralSecurityException;
import java.security.MessageDigest;
import java.security.SecureRandom;
import java.security.Signature;
import java.security.cert.Certificate;
import java.security.cert.CertificateFactory;
import java.time.Instant;
import java.util.Base64;
import java.util.Collection;
import java.util.HexFormat;
import java.util.LinkedHashMap;
import java.util.Map;
import javax.crypto.Cipher;
import javax.crypto.Mac;
import javax.crypto.spec.GCMParameterSpec;
import javax.crypto.spec.SecretKeySpec;

/**
 * A facility's side of the Umbrella update handshake, version 1. Needs Java 17, and is safe for
 * threads. docs/facilities/updater.md is the specification, and docs/facilities/integration.md shows this file in use.
 */
public final class UmbrellaUpdates {
    /** Your user database. */
    public interface Users {
        /** The keys that you stored with this {@link UmbrellaUpdates#group}. */
        Iterable<String> keysInGroup(String group);

        /** The order last applied for the user with this key, or 0. */
        long lastOrder(String key);

        /**
         * Stores the details and the order in one transaction, unless the stored order is as high.
         * There are only the fields that the person filled in.
         */
        void apply(String key, long order, Map<String, String> details);
    }

    /** To be sent as text/plain. */
    public record Reply(int status, String text) {}

    private static final long FRESH_SECONDS = 300;
    private static final HexFormat HEX = HexFormat.of();
    private static final SecureRandom RANDOM = new SecureRandom();

    private final String centre;
    private final String facility;
    private final Collection<? extends Certificate> certificates;
    private final Users users;

    /** Takes both entityIDs, and all of the centre's signing certificates in PEM form. */
    public UmbrellaUpdates(String centre, String facility, String certificates, Users users)
            throws GeneralSecurityException {
        this.centre = centre;
        this.facility = facility;
        this.certificates = CertificateFactory.getInstance("X.509")
                .generateCertificates(new ByteArrayInputStream(certificates.getBytes(UTF_8)));
        this.users = users;
    }

    /** Store this beside each key, in an indexed column. */
    public static String group(String key) throws GeneralSecurityException {
        return HEX.formatHex(mac(key, "group"), 0, 1);
    }

    /** Takes the body of the request as it came. */
    public Reply answer(String body, Instant now) throws GeneralSecurityException {
        String[] parts = body.split("&signature=", 2);
        if (parts.length < 2 || !body.startsWith("umbrella_update=1&") || !isSigned(parts[0], parts[1])) {
            return new Reply(403, "not signed by the centre");
        }
        Map<String, String> message = form(parts[0]);
        if (!centre.equals(message.get("from")) || !facility.equals(message.get("to"))) {
            return new Reply(403, "not for us");
        }
        if (Math.abs(now.getEpochSecond() - Long.parseLong(message.get("time"))) > FRESH_SECONDS) {
            return new Reply(403, "not fresh");
        }
        boolean isUpdate = "update".equals(message.get("step"));
        if (!isUpdate && !"challenge".equals(message.get("step"))) {
            return new Reply(403, "an unknown step");
        }

        String key = findKey(message);
        if (key != null) {
            Map<String, String> details = content(key, message);
            long order = Long.parseLong(details.remove("order"));
            if (order > users.lastOrder(key)) {
                if (!isUpdate) {
                    return new Reply(200, HEX.formatHex(derive(key, "proof", message)));
                }
                users.apply(key, order, details);
            }
        }
        byte[] wrong = new byte[32];
        RANDOM.nextBytes(wrong);
        return new Reply(200, isUpdate ? "ok" : HEX.formatHex(wrong));
    }

    private boolean isSigned(String signed, String signature) {
        return certificates.stream().anyMatch(certificate -> {
            try {
                Signature verifier = Signature.getInstance("SHA256withRSA");
                verifier.initVerify(certificate.getPublicKey());
                verifier.update(signed.getBytes(UTF_8));
                return verifier.verify(Base64.getUrlDecoder().decode(signature));
            } catch (GeneralSecurityException | IllegalArgumentException unfit) {
                return false;
            }
        });
    }

    private String findKey(Map<String, String> message) throws GeneralSecurityException {
        byte[] tag = HEX.parseHex(message.get("tag"));
        for (String key : users.keysInGroup(message.get("group"))) {
            if (MessageDigest.isEqual(derive(key, "tag", message), tag)) {
                return key;
            }
        }
        return null;
    }

    private static Map<String, String> content(String key, Map<String, String> message)
            throws GeneralSecurityException {
        Cipher cipher = Cipher.getInstance("AES/GCM/NoPadding");
        SecretKeySpec secret = new SecretKeySpec(derive(key, message.get("step"), message), "AES");
        cipher.init(Cipher.DECRYPT_MODE, secret, new GCMParameterSpec(128, new byte[12]));
        return form(new String(cipher.doFinal(Base64.getUrlDecoder().decode(message.get("content"))), UTF_8));
    }

    private static byte[] derive(String key, String label, Map<String, String> message)
            throws GeneralSecurityException {
        return mac(key, label + "\n" + message.get("to") + "\n" + message.get("nonce"));
    }

    private static byte[] mac(String key, String text) throws GeneralSecurityException {
        Mac mac = Mac.getInstance("HmacSHA256");
        mac.init(new SecretKeySpec(key.getBytes(UTF_8), "HmacSHA256"));
        return mac.doFinal(("umbrella-update/1\n" + text).getBytes(UTF_8));
    }

    private static Map<String, String> form(String encoded) {
        Map<String, String> fields = new LinkedHashMap<>();
        for (String pair : encoded.split("&")) {
            String[] halves = pair.split("=", 2);
            fields.put(URLDecoder.decode(halves[0], UTF_8), URLDecoder.decode(halves[1], UTF_8));
        }
        return fields;
    }
}
