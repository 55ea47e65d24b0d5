<?php

// A site around the PHP example, for `php -S`. Its users are in SQLite, and `?now=` sets its clock.

declare(strict_types=1);

require __DIR__ . '/../../examples/UmbrellaUpdates.php';

$users = new class (new PDO('sqlite:users.sqlite')) implements UmbrellaUsers {
    public function __construct(private readonly PDO $database)
    {
        $database->exec('CREATE TABLE IF NOT EXISTS users (key PRIMARY KEY, grp, last INTEGER, details)');
        $database->exec('CREATE INDEX IF NOT EXISTS by_group ON users (grp)');
    }

    public function query(string $sql, mixed ...$values): array
    {
        $statement = $this->database->prepare($sql);
        $statement->execute($values);
        return $statement->fetchAll(PDO::FETCH_COLUMN);
    }

    public function keysInGroup(string $group): iterable
    {
        return $this->query('SELECT key FROM users WHERE grp = ?', $group);
    }

    public function lastOrder(string $key): int
    {
        return $this->query('SELECT last FROM users WHERE key = ?', $key)[0];
    }

    public function apply(string $key, int $order, array $details): void
    {
        $sql = 'UPDATE users SET last = ?, details = ? WHERE key = ? AND last < ?';
        $this->query($sql, $order, http_build_query($details), $key, $order);
    }
};
$updates = new UmbrellaUpdates(getenv('CENTRE'), getenv('FACILITY'), file_get_contents('centre.pem'), $users);
$body = file_get_contents('php://input');

switch (parse_url($_SERVER['REQUEST_URI'], PHP_URL_PATH)) {
    case '/keys':
        $users->query('BEGIN');
        foreach (explode("\n", $body) as $key) {
            $users->query("INSERT INTO users VALUES (?, ?, 0, '')", $key, UmbrellaUpdates::group($key));
        }
        $users->query('COMMIT');
        break;
    case '/details':
        echo $users->query('SELECT details FROM users WHERE key = ?', $body)[0];
        break;
    case '/at':
        [$status, $text] = $updates->answer($body, (int) $_GET['now']);
        http_response_code($status);
        echo $text;
        break;
    default:
        $updates->serve();
}
