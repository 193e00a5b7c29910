// Searches the list of messages, and marks a finding's path on the map.

const get = id => document.getElementById(id);
const rows = Array.from(get('rows').children,
                        row => [row, row.textContent.toLowerCase()]);

function search() {
  const words = get('search').value.toLowerCase().split(' ').filter(Boolean);
  let count = 0;
  for (const [row, text] of rows) {
    row.hidden = words.length > 0
                 && !(row.id && words.every(word => text.includes(word)));
    count += !row.hidden;
  }
  get('found').textContent = words.length ? count + ' found' : '';
}

get('search').addEventListener('input', search);

// A link to a message must find its row visible.
document.addEventListener('click', event => {
  if (event.target.closest('a[href^="#c"]')) {
    get('search').value = '';
    search();
  }
});

get('marked')?.addEventListener('change', event => {
  for (const path of document.querySelectorAll('.path')) {
    path.style.display =
        path.dataset.finding === event.target.value ? '' : 'none';
  }
});
