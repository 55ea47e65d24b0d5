"""Headless Chromium, driven as a person would, and confined to loopback."""

import contextlib

from selenium import webdriver
from selenium.common.exceptions import WebDriverException
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By

from support.system import program, scratch_folder, wait_until


class Chromium:
    def __init__(self, driver):
        self.driver = driver

    def open(self, url):
        self.driver.get(url)

    def element(self, selector, by=By.CSS_SELECTOR):
        return self._wait(lambda: self.driver.find_elements(by, selector), selector)[0]

    @property
    def text(self):
        return self.driver.find_element(By.TAG_NAME, "body").text

    def wait_for_text(self, text, *, at=""):
        """Waits for a page that shows `text`, and whose URL begins with `at`."""
        self._wait(lambda: self.driver.current_url.startswith(at) and text in self.text, f"{text!r} at {at}")

    def _wait(self, condition, what):
        def settled():
            # The page may be replaced while it is being read.
            with contextlib.suppress(WebDriverException):
                return condition()

        try:
            return wait_until(settled, what, 20)
        except AssertionError as error:
            raise AssertionError(f"{error}; {self.driver.current_url} shows: {self.text}") from None

    def follow(self, label):
        self.element(label, By.LINK_TEXT).click()

    def log_in(self, account):
        for field, value in (("username", account.username), ("password", account.password + "\n")):
            box = self.element(f"input[name={field}]")
            box.clear()
            box.send_keys(value)

    def decide(self, decision="accept"):
        self.element(f"[name=decision][value={decision}]").click()

    def new_tab(self):
        self.driver.switch_to.new_window("tab")
        return self.driver.current_window_handle

    def switch_to(self, tab):
        self.driver.switch_to.window(tab)

    def emulate(self, *, scheme="light", width=1024, javascript=True):
        send = self.driver.execute_cdp_cmd
        send("Emulation.setEmulatedMedia", {"features": [{"name": "prefers-color-scheme", "value": scheme}]})
        send(
            "Emulation.setDeviceMetricsOverride",
            {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False},
        )
        send("Emulation.setScriptExecutionDisabled", {"value": not javascript})

    def policy_violations(self):
        """What the Content Security Policy has blocked since the last call."""
        messages = (entry["message"] for entry in self.driver.get_log("browser"))
        return [message for message in messages if "Content Security Policy" in message]

    def reset(self):
        """Leaves one new tab and no cookies, which is quicker than starting again."""
        old = self.driver.window_handles
        fresh = self.new_tab()
        for tab in old:
            self.switch_to(tab)
            self.driver.close()
        self.switch_to(fresh)
        self.driver.execute_cdp_cmd("Network.clearBrowserCookies", {})
        self.policy_violations()


@contextlib.contextmanager
def run_chromium():
    with scratch_folder() as folder:
        options = webdriver.ChromeOptions()
        options.binary_location = program("chromium")
        options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
        options.ignore_local_proxy_environment_variables()
        for argument in (
            "--headless=new",
            # Chromium's sandbox does not start as root, nor in most containers.
            "--no-sandbox",
            "--disable-dev-shm-usage",
            "--disable-gpu",
            "--no-proxy-server",
            "--host-resolver-rules=MAP *.localhost 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1",
            f"--user-data-dir={folder}/profile",
        ):
            options.add_argument(argument)
        with webdriver.Chrome(service=Service(program("chromedriver")), options=options) as driver:
            yield Chromium(driver)
