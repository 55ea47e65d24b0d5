<?php

// The application behind SimpleSAMLphp: /protected needs a sign-in, and shows what was received.

if (parse_url($_SERVER['REQUEST_URI'], PHP_URL_PATH) !== '/protected') {
    return false;
}

require '/usr/share/simplesamlphp/lib/_autoload.php';

$source = new \SimpleSAML\Auth\Simple('default-sp');
$source->requireAuth();
header('Content-Type: application/json');
echo json_encode($source->getAttributes());
