<?php

/**
 * A facility's side of the Umbrella update handshake, version 1. Needs PHP 8.1 with openssl.
 * docs/facilities/updater.md is the specification, and docs/facilities/integration.md shows this file in use.
 */

declare(strict_types=1);

/** Your user database. */
interface UmbrellaUsers
{
    /** @return iterable<string> the keys that you stored with this UmbrellaUpdates::group() */
    public function keysInGroup(string $group): iterable;

    /** The order last applied for the user with this key, or 0. */
    public function lastOrder(string $key): int;

    /**
     * Stores the details and the order in one transaction, unless the stored order is as high.
     *
     * @param array<string, string> $details only the fields that the person filled in
     */
    public function apply(string $key, int $order, array $details): void;
}

final class UmbrellaUpdates
{
    private const FRESH_SECONDS = 300;

    /** @param string $certificates all of the centre's signing certificates, in PEM form */
    public function __construct(
        private readonly string $centre,
        private readonly string $facility,
        private readonly string $certificates,
        private readonly UmbrellaUsers $users,
    ) {
    }

    /** Store this beside each key, in an indexed column. */
    public static function group(string $key): string
    {
        return bin2hex(self::mac($key, 'group')[0]);
    }

    /** Answers the current request. */
    public function serve(): void
    {
        [$status, $text] = $this->answer((string) file_get_contents('php://input'), time());
        http_response_code($status);
        header('Content-Type: text/plain');
        echo $text;
    }

    /** @return array{int, string} the status and text of the reply */
    public function answer(string $body, int $now): array
    {
        [$signed, $signature] = explode('&signature=', $body, 2) + ['', ''];
        if (!str_starts_with($signed, 'umbrella_update=1&') || !$this->isSigned($signed, $signature)) {
            return [403, 'not signed by the centre'];
        }
        parse_str($signed, $message);
        if ($message['from'] !== $this->centre || $message['to'] !== $this->facility) {
            return [403, 'not for us'];
        }
        if (abs($now - (int) $message['time']) > self::FRESH_SECONDS) {
            return [403, 'not fresh'];
        }
        if (!in_array($message['step'], ['challenge', 'update'], true)) {
            return [403, 'an unknown step'];
        }

        $isUpdate = $message['step'] === 'update';
        $key = $this->findKey($message);
        if ($key !== null) {
            $details = self::content($key, $message);
            $order = (int) $details['order'];
            unset($details['order']);
            if ($order > $this->users->lastOrder($key)) {
                if (!$isUpdate) {
                    return [200, bin2hex(self::derive($key, 'proof', $message))];
                }
                $this->users->apply($key, $order, $details);
            }
        }
        return [200, $isUpdate ? 'ok' : bin2hex(random_bytes(32))];
    }

    private function isSigned(string $signed, string $signature): bool
    {
        preg_match_all('/-----BEGIN CERTIFICATE-----.+?-----END CERTIFICATE-----/s', $this->certificates, $found);
        foreach ($found[0] as $certificate) {
            if (openssl_verify($signed, self::decode($signature), $certificate, OPENSSL_ALGO_SHA256) === 1) {
                return true;
            }
        }
        return false;
    }

    /** @param array<string, string> $message */
    private function findKey(array $message): ?string
    {
        foreach ($this->users->keysInGroup($message['group']) as $key) {
            if (hash_equals(bin2hex(self::derive($key, 'tag', $message)), $message['tag'])) {
                return $key;
            }
        }
        return null;
    }

    /**
     * @param array<string, string> $message
     * @return array<string, string>
     */
    private static function content(string $key, array $message): array
    {
        $sealed = self::decode($message['content']);
        $plain = openssl_decrypt(
            substr($sealed, 0, -16),
            'aes-256-gcm',
            self::derive($key, $message['step'], $message),
            OPENSSL_RAW_DATA,
            str_repeat("\0", 12),
            substr($sealed, -16),
        );
        if ($plain === false) {
            throw new UnexpectedValueException('the content cannot be decrypted');
        }
        parse_str($plain, $fields);
        return $fields;
    }

    /** @param array<string, string> $message */
    private static function derive(string $key, string $label, array $message): string
    {
        return self::mac($key, "$label\n{$message['to']}\n{$message['nonce']}");
    }

    private static function mac(string $key, string $text): string
    {
        return hash_hmac('sha256', "umbrella-update/1\n$text", $key, true);
    }

    private static function decode(string $base64url): string
    {
        return (string) base64_decode(strtr($base64url, '-_', '+/'), true);
    }
}
